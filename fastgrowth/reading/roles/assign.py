"""Which columns of a table hold the readings, and which tell its series apart."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from ...errors import InputError
from ...series.wells import position
from ..cells import names
from ..request import option, some
from . import rules
from .channels import chosen_channels
from .columns import Columns
from .keys import chosen_keys

_MOST_KEYS = 100  # columns that are tried as labels, since each trial is a pass over the sample
_VALUE_NAMES = ("value", "values", "y", "measurement", "reading", "wert", "valeur", "valor")


@dataclass(frozen=True)
class Roles:
    values: list[int]
    keys: list[int] = field(default_factory=list)
    wide: bool = False  # each value column is a series, rather than a species
    spare: list[int] = field(default_factory=list)  # labels with a row each, which other tables may have again


@dataclass(frozen=True)
class _Given:
    """The columns that the caller named."""

    species: list[int]
    sigma: list[int]
    values: list[int]
    keys: list[int] | None


@dataclass(frozen=True)
class _Candidates:
    """The other columns, by what they could be."""

    measures: list[int]
    codes: list[int]  # numbers that name things
    labels: list[int]  # codes, text, and settings such as a temperature that was set
    named: list[int]  # those of the labels that are headed as such
    runs: list[int]  # they change where time goes back
    on_plate: bool  # the measures are wells
    suggest_keys: bool


def roles_of(columns: Columns) -> Roles:
    given = _given(columns)
    if given.values and given.keys is not None:
        return Roles(given.values, given.keys)
    found = _candidates(columns, given)
    spare = _spare(columns, given, found)
    if given.values or given.keys or found.suggest_keys:
        return _with_keys(columns, given, found, spare)
    _note_not_series(columns, found.codes)
    series = _series(columns, found.measures, found.on_plate)
    return Roles(series, wide=found.on_plate or len(series) > 1 or not spare, spare=spare)


def _given(columns: Columns) -> _Given:
    request = columns.request
    return _Given(
        species=[columns.named(request.species)] if request.species else [],
        sigma=[columns.named(request.sigma)] if request.sigma else [],
        values=[columns.named(name) for name in request.value],
        keys=None if request.by is None else [columns.named(name) for name in request.by],
    )


def _candidates(columns: Columns, given: _Given) -> _Candidates:
    taken = {*given.species, *given.sigma, *given.values, *(given.keys or ()), *columns.other_times}
    taken |= _skipped(columns)
    texts = [k for k in _without(columns.textual, taken) if not rules.logs_degrees(columns, k)]
    numbers, treatments = _without_conditions(columns, _without(columns.numeric, taken))
    on_plate = columns.block.grid.turned or rules.are_wells(columns, numbers)
    repeated_times = rules.times_repeat(columns)
    codes = _codes(columns, numbers, repeated_times, needs_measure=not given.values)
    named = _named_labels(columns, codes + texts, on_plate)
    runs = [] if on_plate else [k for k in sorted(numbers + texts)[:_MOST_KEYS] if rules.marks_runs(columns, k)]
    grouped = any(rules.makes_series(columns, [k]) for k in named)
    return _Candidates(
        measures=_without(numbers, codes),
        codes=codes,
        labels=sorted(codes + texts + treatments)[:_MOST_KEYS],
        named=named,
        runs=runs,
        on_plate=on_plate,
        suggest_keys=any([repeated_times, treatments, grouped, runs]),
    )


def _skipped(columns: Columns) -> set[int]:
    wanted = set(map(names.folded, columns.request.skip))
    if not wanted:
        return set()
    return {k for k, label in columns.label.items() if wanted & {names.folded(label), names.without_unit(label)}}


def _without(chosen: list[int], skipped: Collection[int]) -> list[int]:
    skipped = set(skipped)
    return [k for k in chosen if k not in skipped]


def _note_not_series(columns: Columns, skipped: list[int]) -> None:
    if skipped and not columns.request.value:
        headings = (columns.any_heading(k) or "a column of row numbers" for k in skipped)
        columns.request.note(f"Not series: {some(headings)}.")


def _without_conditions(columns: Columns, numbers: list[int]) -> tuple[list[int], list[int]]:
    """The columns but for temperatures and the like, and those of these that were set for each series."""
    conditions = [k for k in numbers if rules.is_no_series(columns, k)]
    tried = [] if columns.block.grid.turned else conditions[:_MOST_KEYS]
    treatments = [k for k in tried if rules.is_treatment(columns, k)]
    _note_not_series(columns, _without(conditions, treatments))
    return _without(numbers, conditions), treatments


def _codes(columns: Columns, numbers: list[int], repeated_times: bool, needs_measure: bool) -> list[int]:
    """Columns of numbers that name things. If all seem to, the last holds the readings after all."""
    if columns.block.grid.turned:
        return []
    codes = [k for k in numbers if rules.holds_labels(columns, k, repeated_times)]
    if codes and codes == numbers and needs_measure and not names.is_identity(columns.label[codes[-1]]):
        return codes[:-1]
    return codes


def _named_labels(columns: Columns, labels: list[int], on_plate: bool) -> list[int]:
    if columns.block.grid.turned:
        return []
    named = [k for k in sorted(labels) if names.is_label(columns.label[k]) or rules.holds_wells(columns, k)][
        :_MOST_KEYS
    ]
    # Beside a plate's wells, a column that never changes is a caption.
    return [k for k in named if not on_plate or rules.varies(columns, k)]


def _spare(columns: Columns, given: _Given, found: _Candidates) -> list[int]:
    if given.keys is not None or found.on_plate:
        return []
    return [k for k in found.named if not names.is_counter(columns.label[k])]


def _with_keys(columns: Columns, given: _Given, found: _Candidates, spare: list[int]) -> Roles:
    """The roles in a table that may have several series down its rows."""
    recurring = [] if found.on_plate else [k for k in found.measures[:_MOST_KEYS] if rules.recurs(columns, k)]
    keys = _keys(columns, given, found, recurring) if given.keys is None else given.keys
    spare = _without(spare, keys)
    if given.values:
        return Roles(given.values, keys, spare=spare)
    measures = _without(found.measures, keys)
    if found.on_plate or not _is_long(columns, measures, keys, spare):
        return Roles(_series(columns, measures, found.on_plate), keys, wide=True, spare=spare)
    return Roles([_measure(columns, _without(measures, recurring) or measures)], keys, spare=spare)


def _keys(columns: Columns, given: _Given, found: _Candidates, recurring: list[int]) -> list[int]:
    """Numbers that recur may be labels too, so long as some column is left for the readings."""
    unsure = recurring if given.values or len(recurring) < len(found.measures) else []
    batches = [k for k in columns.other_times if columns.request.time and rules.recurs(columns, k)]
    return chosen_keys(columns, found.labels, unsure + batches, found.runs, given.species)


def _is_long(columns: Columns, measures: list[int], keys: list[int], spare: list[int]) -> bool:
    """Whether the measures are different things measured, rather than each a series."""
    if rules.are_numbered(columns, measures):
        return False
    if columns.request.by or any(rules.varies(columns, k) for k in keys):
        return True
    return len(measures) == 1 and bool(keys or spare)


def _series(columns: Columns, chosen: list[int], on_plate: bool) -> list[int]:
    """The series of a wide table, with any blank last."""
    if on_plate and not position(columns.block.title):
        chosen = _only_wells(columns, chosen)
    spreads = rules.spreads(columns, chosen)
    _note_not_series(columns, spreads)
    chosen = _of_one_channel(columns, _without(chosen, spreads))
    return sorted(chosen, key=lambda k: names.folded(columns.label[k]) == "blank")


def _of_one_channel(columns: Columns, chosen: list[int]) -> list[int]:
    """The columns may be one culture's channels, or have each culture once for each channel."""
    titles = [columns.label[k] for k in chosen]
    if len(chosen) < 2:
        return chosen
    if not names.are_only_channels(titles):
        titles = rules.channels_in_headings(titles) or rules.channels_above(columns, chosen)
    if not titles:
        return chosen
    wanted = chosen_channels(list(dict.fromkeys(titles)), columns.request)
    return [k for k, title in zip(chosen, titles, strict=True) if title in wanted]


def _only_wells(columns: Columns, chosen: list[int]) -> list[int]:
    """Without lines of settings over the times, and without the wells' mean and the like."""
    if columns.block.grid.turned:
        has_wells = rules.are_wells(columns, chosen)
        is_series = position if has_wells else bool
        chosen = [k for k in chosen if k > columns.block.time or is_series(columns.label[k])]
    summaries = [k for k in chosen if names.is_summary(columns.label[k])]
    _note_not_series(columns, summaries)
    return _without(chosen, summaries)


def _measure(columns: Columns, candidates: list[int]) -> int:
    """The one column of a long table that holds the readings."""
    request, labels = columns.request, [columns.label[k] for k in candidates]
    if len(labels) == 1:
        request.note(f"The readings are in {labels[0]}.")
        return candidates[0]
    if request.channel is not None:
        return candidates[labels.index(chosen_channels(labels, request)[0])]
    ranks = [-1 if names.folded(label) in _VALUE_NAMES else names.distance_from_od600(label) for label in labels]
    if min(ranks) == math.inf or ranks.count(min(ranks)) > 1:
        raise InputError(f"the readings could be in any of {some(labels)}. Say which with {option('value')}.")
    best = ranks.index(min(ranks))
    request.note(f"The readings are in {labels[best]}, not {some(labels[:best] + labels[best + 1 :])}.")
    return candidates[best]
