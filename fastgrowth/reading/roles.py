"""Which columns of a table hold the readings, and which tell its series apart."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..errors import InputError, unknown
from ..series.wells import position
from . import names
from .blocks import Block
from .grid import Kind, carried_on
from .request import Request, option, some

_SAMPLE = 200_000  # rows that are enough to tell what a column is for
_MOST_KEYS = 100  # columns that are tried as labels
_DITTOS = ['"', "''", "”", "〃", "ditto"]
_VALUE_NAMES = ("value", "values", "y", "measurement", "reading", "wert", "valeur", "valor")


@dataclass
class Roles:
    values: list[int]
    keys: list[int] = field(default_factory=list)
    wide: bool = False  # each value column is a series, rather than a species
    spare: list[int] = field(default_factory=list)  # labels with a row each, which other tables may have again


def _sampled(rows: np.ndarray) -> np.ndarray:
    """Stretches from all through a long table, since a label may change only far down it."""
    if len(rows) <= _SAMPLE:
        return rows
    starts = np.linspace(0, len(rows) - _SAMPLE // 10, 10).astype(int)
    return rows[np.add.outer(starts, np.arange(_SAMPLE // 10)).ravel()]


class Columns:
    """A block's columns, their headings, and what they hold."""

    def __init__(self, block: Block, request: Request) -> None:
        self.block, self.request, grid = block, request, block.grid
        self.header = {row: grid.take(row, block.columns).to_list() for row in block.header}
        self.label_row = max(self.header, key=self._merit, default=None)
        labels = self.header[self.label_row] if self.label_row is not None else [""] * len(block.columns)
        self.label: dict[int, str] = dict(zip(block.columns.tolist(), labels, strict=True))
        self._sample = _sampled(block.rows)
        self._cells: dict[int, pl.Series] = {}
        kinds = grid.kinds[np.ix_(self._sample, block.columns)]
        numbers, times, texts = (
            (kinds == Kind.NUMBER).sum(0),
            (kinds == Kind.TIME).sum(0),
            (kinds >= Kind.TIME).sum(0),
        )
        self.numeric = block.columns[(numbers > 0) & (numbers >= texts)].tolist()
        self.textual = block.columns[texts > numbers].tolist()
        self.empty = block.columns[numbers + texts == 0].tolist()
        if not grid.turned:  # labels may all read as missing, as NA does
            all_missing = block.columns[(kinds == Kind.MISSING).all(axis=0)].tolist()
            self.textual += [k for k in all_missing if names.is_label(self.label[k])]
        headed = np.zeros(len(block.columns), bool)
        for row, cells in self.header.items():  # beside a time, h is a height and T a strain
            headed |= (grid.kinds[row, block.columns] == Kind.TIME_NAME) & (np.char.str_len(cells) > 1)
        once_a_day = (numbers + times > 0) & (texts == times) & (not block.is_bare)
        timed = block.columns[headed & ((numbers + times > len(kinds) / 2) | once_a_day)].tolist()
        asked = {names.folded(name) for name in (*request.value, *(request.by or ()))}
        self.other_times = [k for k in timed if names.folded(self.label[k]) not in asked]

    def _merit(self, row: int) -> tuple[float, ...]:
        """The row that best names the columns: by wells, or else distinctly, and beside the time's own heading."""
        cells, block = self.header[row], self.block
        distinct = cells[:2000] if block.grid.turned else set(cells[:2000])  # R1, R2, R1, R2 are replicates
        wells = sum(position(cell) is not None for cell in distinct) / min(len(cells), 2000)
        beside = bool(block.heading) and block.heading.startswith(block.grid.text(row, block.time) or "\0")
        return wells * (wells > 0.5), beside and not block.grid.turned, len(set(cells) - {""}), -row

    def named(self, name: str) -> int:
        for same in (str.strip, names.folded, names.without_unit):
            found = [
                column for column, label in self.label.items() if same(label) in (name.strip(), names.folded(name))
            ]
            if len(found) > 1:
                raise InputError(f"two columns are called {name!r}. Rename one.")
            if found:
                return found[0]
        if names.folded(name) == names.folded(self.request.time or self.block.heading):
            raise InputError(f"column {name!r} holds the times, and can have no other use. Check {option('time')}.")
        every = self.label | {self.block.time: self.block.heading}
        raise unknown("column", name, [every[k] for k in sorted(every) if every[k]])

    def cells(self, column: int) -> pl.Series:
        """A sample of a column, filled down if it was typed once for several rows."""
        if column not in self._cells:
            cells = without_dittos(self.block.grid.take(self._sample, column).alias(str(column)))
            self._cells[column] = carried_on(cells) if typed_once(cells) else cells
        return self._cells[column]

    def roles(self) -> Roles:
        request, turned = self.request, self.block.grid.turned
        species = [self.named(request.species)] if request.species else []
        sigma = [self.named(request.sigma)] if request.sigma else []
        values = [self.named(name) for name in request.value]
        keys = None if request.by is None else [self.named(name) for name in request.by]
        if values and keys is not None:
            return Roles(values, keys)
        taken = {*species, *sigma, *values, *(keys or ()), *self.other_times}
        free, texts = [k for k in self.numeric if k not in taken], [k for k in self.textual if k not in taken]
        aside = {k for k in free if self._is_no_series(k)}
        treatments = [k for k in sorted(aside)[:_MOST_KEYS] if not turned and self._is_treatment(k)]
        free = [k for k in self._without(free, aside.difference(treatments)) if k not in treatments]

        on_plate = turned or sum(position(self.label[k]) is not None for k in free) > max(2, len(free) / 2)
        repeats = self._repeats([]) > 0.2 * len(self._sample)
        labels = [k for k in free if not turned and self._holds_labels(k, repeats)]
        if labels and not values and len(labels) == len(free) and not names.is_identity(self.label[labels[-1]]):
            labels.pop()
        named = [] if turned else [k for k in sorted(labels + texts) if names.is_label(self.label[k])][:_MOST_KEYS]
        # Beside a plate's wells, a column that never changes is a caption.
        named = [k for k in named if not on_plate or self.cells(k).n_unique() > 1]
        spare = [k for k in named if keys is None and not on_plate and not names.is_counter(self.label[k])]
        grouped = any(self.cells(k).n_unique() <= len(self._sample) / 2 for k in named)
        runs = [] if on_plate else [k for k in sorted(free + texts)[:_MOST_KEYS] if self._marks_runs(k)]
        if not (values or keys or repeats or treatments or grouped or runs):
            series = self._series(self._without(free, set(labels)), on_plate)
            return Roles(series, wide=on_plate or len(series) > 1 or not spare, spare=spare)

        others = sorted(set(free).difference(labels))
        unsure = [] if on_plate else [k for k in others[:_MOST_KEYS] if self._recurs(k)]
        if keys is None:
            batches = [k for k in self.other_times if request.time and self._recurs(k)]
            maybe = unsure if values or len(unsure) < len(others) else []
            keys = self._keys(sorted(labels + texts + treatments)[:_MOST_KEYS], maybe + batches, runs, species)
        spare = [k for k in spare if k not in keys]
        if values:
            return Roles(values, keys, spare=spare)
        measures = [k for k in others if k not in keys]
        split = request.by or any(self.cells(k).n_unique() > 1 for k in keys)
        is_long = split or (len(measures) == 1 and (keys or spare))
        if on_plate or not is_long or self._are_numbered(measures):
            return Roles(self._series(measures, on_plate), keys, wide=True, spare=spare)
        return Roles([self._measure([k for k in measures if k not in unsure] or measures)], keys, spare=spare)

    def _are_numbered(self, columns: list[int]) -> bool:
        """Whether the headings are those of series, such as 1, 2, 3 or "Rep 1", "Rep 2"."""
        stems = {self.label[k].rstrip("0123456789. _") for k in columns}
        return all(self.label[k][:1].isdigit() for k in columns) or (
            len(stems) == 1 < len(columns) and names.is_label(stems.pop())
        )

    def _without(self, columns: list[int], skipped: set[int]) -> list[int]:
        if skipped and not self.request.value:
            headings = (self.label[k] or "a column of row numbers" for k in sorted(skipped))
            self.request.note(f"Not series: {some(headings)}.")
        return [k for k in columns if k not in skipped]

    def _series(self, columns: list[int], on_plate: bool) -> list[int]:
        """The series of a wide table, with any blank last."""
        if on_plate and not position(self.block.title):
            above = [k for k in columns if k < self.block.time and not self.label[k] and self.block.grid.turned]
            columns = [k for k in columns if k not in above]  # lines of settings, over the times
            columns = self._without(columns, {k for k in columns if names.is_summary(self.label[k])})
        headings = [self.label[k] for k in columns]
        if len(columns) > 1 and names.are_only_channels(headings):
            chosen = chosen_channels(headings, self.request)
            columns = [k for k in columns if self.label[k] in chosen]
        return sorted(columns, key=lambda k: names.folded(self.label[k]) == "blank")

    def _holds_labels(self, column: int, times_repeat: bool) -> bool:
        """Whether a column of numbers names things, as one of tree numbers or doses does."""
        heading = self.label[column]
        if not names.is_label(heading):
            return False
        whole = self.cells(column).str.contains("^[0-9]*$").all()
        if names.is_identity(heading) and (whole or times_repeat or column < self.block.time):
            return True
        return self._recurs(column) and (whole or times_repeat or column < self.block.time or self._restarts(column))

    def _restarts(self, column: int) -> bool:
        """Whether time goes back where the column changes."""
        times, cells = self.cells(self.block.time).cast(pl.Float64, strict=False), self.cells(column)
        return bool(((times.diff() < 0) & (cells != cells.shift())).any())

    def _marks_runs(self, column: int) -> bool:
        """Whether a column changes only where time goes back, as an id does even if no two series share a time."""
        cells = self.cells(column)
        changes = (cells != cells.shift()).fill_null(False).to_numpy()
        if not 0 < changes.sum() < len(cells) / 3 or (cells == "").any():
            return False
        steps = self.cells(self.block.time).str.replace(",", ".").cast(pl.Float64, strict=False).diff()
        return bool((steps.to_numpy()[changes] < 0).sum() > 0.8 * changes.sum())

    def _is_treatment(self, column: int) -> bool:
        """Whether a column such as Temperature was set for each series, rather than logged at each time."""
        times, cells = self.cells(self.block.time), self.cells(column)
        if cells.n_unique() < 2 or not self._recurs(column):
            return False
        pairs = len(self._sample) - self._repeats([column])
        return pairs > times.n_unique() and (
            pairs > 0.6 * times.n_unique() * cells.n_unique() or cells.rle().len() == cells.n_unique()
        )

    def _is_no_series(self, column: int) -> bool:
        if self.label[column] or not self.header:
            return names.is_not_series(self.label[column])
        counted = self.cells(column).cast(pl.Float64, strict=False).diff().drop_nulls()
        return column < self.block.time and bool((counted == 1).all())

    def _recurs(self, column: int) -> bool:
        """Whether each value comes again and again, as a label's does."""
        counts = self.cells(column).unique_counts().to_numpy()
        return bool(np.median(counts) >= 3 and len(counts) <= len(self._sample) / 3)

    def _repeats(self, keys: list[int]) -> int:
        """How many rows have the time of an earlier one with the same keys."""
        return len(self._sample) - pl.DataFrame([self.cells(k) for k in (self.block.time, *keys)]).n_unique()

    def _keys(self, likely: list[int], unsure: list[int], runs: list[int], species: list[int]) -> list[int]:
        """Columns named like labels, then others as far as they are needed, then any text that goes with the series."""

        def series(keys: list[int]) -> int:
            return pl.DataFrame([self.cells(k) for k in keys]).n_unique() if keys else 1

        keys: list[int] = []
        for k in sorted(likely, key=lambda k: not names.is_label(self.label[k])) + unsure:
            needed = self._repeats([*species, *keys, k]) < self._repeats([*species, *keys])
            whole = (self.cells(k) != "").all()
            short = series([*keys, k]) > max(len(self._sample) / 2, 1)  # series of under two points
            if not short and (needed or (whole and names.is_label(self.label[k]))):
                keys.append(k)
            elif needed and k in likely and len(self._sample) < len(self.block.rows):
                keys.append(k)  # a sample of a table sorted by time may show each series only once
        for k in runs:
            if k not in keys and series([*species, *keys, k]) > series([*species, *keys]):
                keys.append(k)
        keys += [k for k in likely if k not in keys and keys and series([*keys, k]) == series(keys)]
        if keys:
            self.request.note(
                f"Series are told apart by {some(self.label[k] or 'a column of text' for k in sorted(keys))}."
            )
        return sorted(keys)

    def _measure(self, candidates: list[int]) -> int:
        labels = [self.label[k] for k in candidates]
        if self.request.channel is not None and len(labels) > 1:
            return candidates[labels.index(chosen_channels(labels, self.request)[0])]
        distances = [
            -1 if names.folded(label) in _VALUE_NAMES else names.distance_from_od600(label) for label in labels
        ]
        if len(labels) > 1 and (min(distances) == math.inf or distances.count(min(distances)) > 1):
            raise InputError(f"the readings could be in any of {some(labels)}. Say which with {option('value')}.")
        best = distances.index(min(distances))
        others = f", not {some(labels[:best] + labels[best + 1 :])}" * (len(labels) > 1)
        self.request.note(f"The readings are in {labels[best]}{others}.")
        return candidates[best]


def without_dittos(cells: pl.Series) -> pl.Series:
    dittos = cells.is_in(_DITTOS)
    return cells.set(dittos, None).forward_fill().fill_null("") if dittos.any() else cells


def typed_once(cells: pl.Series) -> bool:
    """Whether each label stands only at the head of its rows. It is then never on two neighbouring ones."""
    filled = cells != ""
    return bool(filled[0] and 2 * filled.sum() <= len(cells) and not (filled & (cells == cells.shift())).any())


def chosen_channels(titles: list[str], request: Request, described: dict[str, str] | None = None) -> list[str]:
    """The titles to read: the channel asked for, or the density nearest 600 nm, or all if none is a channel."""
    full = {title: f"{title} {(described or {}).get(title, '')}".strip() for title in titles}
    if request.channel is not None:
        wanted = names.folded(request.channel)
        chosen = [title for title in titles if names.folded(title) == wanted]
        chosen = chosen or [title for title in titles if wanted in names.folded(full[title])]
        if not any(titles):
            raise InputError(f"it names no channels. Leave out {option('channel')}, or choose with {option('value')}.")
        if len(chosen) != 1:
            raise unknown("channel", request.channel, filter(None, titles))
    elif len(titles) > 1 and any(map(names.is_channel, full.values())):
        nearest = min(map(names.distance_from_od600, full.values()))
        if nearest == math.inf or names.are_of_a_fermenter(titles):
            raise InputError(
                f"none of the channels {some(titles)} is an optical density. Choose with {option('channel')}."
            )
        chosen = [title for title in titles if names.distance_from_od600(full[title]) == nearest]
    else:
        return titles
    if others := [title or "one with no name" for title in titles if title not in chosen]:
        request.note(
            f"Read the channel {some(chosen)}. {option('channel')} chooses among the others: {'; '.join(others)}."
        )
    return chosen
