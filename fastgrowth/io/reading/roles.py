"""Which columns of a table hold the readings, and which tell its series apart."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ...errors import InputError, unknown
from ..wells import position
from . import names
from .blocks import Block
from .grid import Kind
from .request import Request, option, some

_SAMPLE = 200_000  # rows that are enough to tell what a column is for
_VALUE_NAMES = ("value", "values", "y", "measurement", "reading", "wert", "valeur", "valor")


@dataclass
class Roles:
    values: list[int]
    keys: list[int] = field(default_factory=list)
    wide: bool = False  # each value column is a series, rather than a species


class Columns:
    """A block's columns, their headings, and what they hold."""

    def __init__(self, block: Block, request: Request) -> None:
        self.block, self.request, grid = block, request, block.grid
        self.header = {row: grid.take(row, block.columns).to_list() for row in block.header}
        self.label_row = max(self.header, key=self._merit, default=None)
        labels = self.header[self.label_row] if self.label_row is not None else [""] * len(block.columns)
        self.label: dict[int, str] = dict(zip(block.columns.tolist(), labels, strict=True))
        self._sample = block.rows[:_SAMPLE]
        kinds = grid.kinds[self._sample][:, block.columns]
        numbers, times, texts = (
            (kinds == Kind.NUMBER).sum(0),
            (kinds == Kind.TIME).sum(0),
            (kinds >= Kind.TIME).sum(0),
        )
        self.numeric = block.columns[(numbers > 0) & (numbers >= texts)].tolist()
        self.textual = block.columns[texts > numbers].tolist()
        self.empty = block.columns[numbers + texts == 0].tolist()
        headed = (grid.kinds[block.header][:, block.columns] == Kind.TIME_NAME).any(axis=0)
        timed = block.columns[headed & (numbers + times > len(kinds) / 2)].tolist()
        self.other_times = [k for k in timed if len(self.label[k]) > 1]  # beside a time, h is a height

    def _merit(self, row: int) -> tuple[float, ...]:
        """The row that best names the columns: by wells, or else distinctly, and beside the time's own heading."""
        cells, block = self.header[row], self.block
        wells = sum(position(cell) is not None for cell in cells[:2000]) / min(len(cells), 2000)
        beside = bool(block.heading) and block.heading.startswith(block.grid.text(row, block.time) or "\0")
        return wells * (wells > 0.5), beside and not block.grid.turned, len(set(cells) - {""}), -row

    def named(self, name: str) -> int:
        for same in (str.strip, names.folded):
            found = [column for column, label in self.label.items() if same(label) == same(name)]
            if len(found) > 1:
                raise InputError(f"two columns are called {name!r}. Rename one.")
            if found:
                return found[0]
        every = self.label | {self.block.time: self.block.heading}
        raise unknown("column", name, [every[k] for k in sorted(every) if every[k]])

    def cells(self, column: int) -> pl.Series:
        return self.block.grid.take(self._sample, column).alias(str(column))

    def roles(self) -> Roles:
        request = self.request
        given = [self.named(name) for name in (request.species, request.sigma) if name]
        values = [self.named(name) for name in request.value]
        keys = None if request.by is None else [self.named(name) for name in request.by]
        taken = {*given, *values, *(keys or ()), *self.other_times}
        free = [k for k in self.numeric if k not in taken]
        skipped = {k for k in free if self._is_no_series(k)}
        if skipped and not values:
            request.note(f"Not series: {some(self.label[k] or 'a column of row numbers' for k in sorted(skipped))}.")
        free, texts = [k for k in free if k not in skipped], [k for k in self.textual if k not in taken]

        wells = [k for k in free if position(self.label[k])]
        on_plate = len(wells) > max(2, len(free) / 2) or self.block.grid.turned
        repeats = self._repeats([]) > 0.2 * len(self._sample)
        labels = [k for k in free if names.is_label(self.label[k]) and not position(self.label[k]) and self._recurs(k)]
        if (
            not values
            and not keys
            and not repeats
            and not any(
                self._recurs(k) and self.cells(k).n_unique() > 1
                for k in labels + texts
                if names.is_label(self.label[k])
            )
        ):
            summaries = {
                k for k in free if on_plate and names.is_summary(self.label[k]) and not position(self.block.title)
            }
            if summaries:
                request.note(f"Not series: {some(self.label[k] for k in sorted(summaries))}.")
            samples_first = sorted(free, key=lambda k: names.folded(self.label[k]) == "blank")
            return Roles([k for k in samples_first if k not in summaries], wide=True)
        labels = [] if self.block.grid.turned else labels
        unsure = [k for k in free if k not in labels and not on_plate and self._recurs(k)]
        if keys is None:
            keys = self._keys(
                sorted(labels + texts),
                unsure if values or len(unsure) < len(free) - len(labels) else [],
                given[: bool(request.species)],
            )
        if values:
            return Roles(values, keys)
        measures = [k for k in free if k not in keys and k not in labels]
        if on_plate or not keys or all(self.label[k][:1].isdigit() for k in measures):
            return Roles(measures, keys, wide=True)
        return Roles([self._measure([k for k in measures if k not in unsure] or measures)], keys)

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

    def _keys(self, likely: list[int], unsure: list[int], species: list[int]) -> list[int]:
        """Columns named like labels, then others as far as they are needed, then any text that goes with the series."""

        def series(keys: list[int]) -> int:
            return pl.DataFrame([self.cells(k) for k in keys]).n_unique() if keys else 1

        keys: list[int] = []
        for k in sorted(likely, key=lambda k: not names.is_label(self.label[k])) + unsure:
            needed = self._repeats([*species, *keys, k]) < self._repeats([*species, *keys])
            whole = (self.cells(k) != "").all()
            if series([*keys, k]) <= max(len(self._sample) / 2, 1) and (
                needed or (whole and names.is_label(self.label[k]))
            ):
                keys.append(k)
        keys += [k for k in likely if k not in keys and keys and series([*keys, k]) == series(keys)]
        if keys:
            self.request.note(
                f"Series are told apart by {some(self.label[k] or 'a column of text' for k in sorted(keys))}."
            )
        if not keys and self._repeats(species):
            self.request.note(f"Times repeat within a series. If the table holds several, give {option('by')}.")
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


def chosen_channels(titles: list[str], request: Request, described: dict[str, str] | None = None) -> list[str]:
    """The titles to read: the channel asked for, or the density nearest 600 nm, or all if none is a channel."""
    full = {title: f"{title} {(described or {}).get(title, '')}".strip() for title in titles}
    if request.channel is not None:
        wanted = names.folded(request.channel)
        chosen = [title for title in titles if names.folded(title) == wanted]
        chosen = chosen or [title for title in titles if wanted in names.folded(full[title])]
        if len(chosen) != 1:
            raise unknown("channel", request.channel, filter(None, titles))
    elif len(titles) > 1 and any(map(names.is_channel, full.values())):
        nearest = min(map(names.distance_from_od600, full.values()))
        if nearest == math.inf:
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
