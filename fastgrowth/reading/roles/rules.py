"""The guesses about a column. Each is one question, and changes nothing."""

from collections import Counter

import numpy as np
import polars as pl

from ...series.wells import position
from ..cells import names
from ..tables.block import FEWEST_TIMES
from .columns import SAMPLE_HEADINGS, Columns

_MANY_REPEATS = 0.2  # of the rows. Fewer repeated times are replicates or slips, and do not make a table long.
_MOST_RUNS_RESTART = 0.8  # of an id's changes. At the rest, the next series may start later than the last one ended.
_CROSSED_WITH_TIME = 0.6  # of all pairs of a time and a setting, which a logged quantity never reaches
_STEADY = 0.1  # of the median, between the quartiles
_QUARTILES = np.array([0.25, 0.5, 0.75])  # found by hand, since `np.quantile` takes ten times as long on a series
_COLDEST = 4  # °C. Under "High temp", a steady number below this is the density of a culture that did not grow.
_DEGREES = r"^\d+[.,]\d ?[^ -~]{1,2}C$"
_SMALL_SPREAD = 0.4  # of the readings. A culture in another medium is seldom so much less.
_WELLS_SAMPLED = 200  # cells
FEWEST_WELLS = 3  # fewer headings such as T1 and T2 may be anything


def times_repeat(columns: Columns) -> bool:
    return columns.repeats([]) > _MANY_REPEATS * len(columns.sample)


def are_wells(columns: Columns, chosen: list[int]) -> bool:
    """Two are too few to tell, as H1 and H2 may be heights, unless they are the first two of a plate."""
    places = [position(columns.label[k]) for k in chosen]
    wells = sum(place is not None for place in places)
    return (wells >= FEWEST_WELLS and wells > len(chosen) / 2) or places in ([(0, 0), (0, 1)], [(0, 0), (1, 0)])


def holds_wells(columns: Columns, column: int) -> bool:
    """Whether its cells are the names of wells, again and again."""
    return _names_wells(columns, column) and recurs(columns, column)


def lists_wells(columns: Columns, column: int) -> bool:
    """Whether its cells are the names of wells, each just once."""
    return _names_wells(columns, column) and columns.distinct([column]) == len(columns.sample)


def _names_wells(columns: Columns, column: int) -> bool:
    if column not in columns.textual:
        return False
    distinct = columns.cells(column).head(_WELLS_SAMPLED).unique()
    wells = list(filter(None, map(position, distinct)))
    in_several_rows = len({row for row, _ in wells}) > 1  # C1, C2, C3 may be cycles
    return in_several_rows and len(wells) > max(len(distinct) / 2, FEWEST_WELLS)


def channels_in_headings(headings: list[str]) -> list[str]:
    """Each heading's channel, if all name one, a density is among them, and each channel has the same cultures."""
    if not names.channel_in(headings[0]):
        return []
    channels = list(map(names.channel_in, headings))
    cultures = Counter(names.folded(text).replace(own, "") for text, own in zip(headings, channels, strict=True))
    is_crossed = all(channels) and set(cultures.values()) == {len(set(channels))} != {1}
    return channels if is_crossed and min(map(names.distance_from_od600, channels)) < np.inf else []


def channels_above(columns: Columns, chosen: list[int]) -> list[str]:
    """Each column's channel, if the same headings come again under each of several in the line above."""
    labels = [columns.label[k] for k in chosen]
    if len(set(labels)) == len(labels) or not (channels := columns.above(chosen)):
        return []
    distinct = set(channels)
    is_crossed = len(set(zip(channels, labels, strict=True))) == len(labels) == len(distinct) * len(set(labels))
    return channels if is_crossed and all(map(names.is_channel, distinct)) else []


def spreads(columns: Columns, chosen: list[int]) -> list[int]:
    """Columns such as "wt SD" beside "wt" or "wt mean". SD is a medium too, so its numbers must also be small."""
    stems = {k: names.stem_of_spread(columns.label[k]) for k in chosen[:SAMPLE_HEADINGS]}
    if all(stem is None for stem in stems.values()):
        return []
    means = {names.stem_of_mean(columns.label[k]): k for k, stem in stems.items() if stem is None}
    paired = {k: means[stem] for k, stem in stems.items() if stem in means}
    return [k for k, mean in paired.items() if _level(columns, k) < _SMALL_SPREAD * _level(columns, mean)]


def _numbers(columns: Columns, column: int) -> np.ndarray:
    """Near enough for a look at their size."""
    return columns.cells(column).str.replace(",", ".").cast(pl.Float64, strict=False).drop_nulls().to_numpy()


def _level(columns: Columns, column: int) -> float:
    return float(abs(_numbers(columns, column)).sum())


def are_numbered(columns: Columns, chosen: list[int]) -> bool:
    """Whether the headings are those of series, such as 1, 2, 3 or "Rep 1", "Rep 2"."""
    if all(columns.label[k][:1].isdigit() for k in chosen):
        return True
    stems = {columns.label[k].rstrip("0123456789. _") for k in chosen}
    return len(chosen) > 1 and len(stems) == 1 and names.is_label(stems.pop())


def recurs(columns: Columns, column: int) -> bool:
    """Whether each value comes again and again, as a label's does."""
    counts = columns.cells(column).unique_counts().to_numpy()
    return bool(np.median(counts) >= FEWEST_TIMES and len(counts) <= len(columns.sample) / FEWEST_TIMES)


def varies(columns: Columns, column: int) -> bool:
    return columns.cells(column).n_unique() > 1


def makes_series(columns: Columns, keys: list[int]) -> bool:
    """Whether these columns leave each series two rows or more, on average."""
    return columns.distinct(keys) <= len(columns.sample) / 2


def restarts(columns: Columns, column: int) -> np.ndarray:
    """For each row where the column changes, whether time goes back there."""
    cells = columns.cells(column)
    changes = (cells != cells.shift()).fill_null(False).to_numpy()
    return columns.goes_back[changes]


def marks_runs(columns: Columns, column: int) -> bool:
    """Whether a column changes only where time goes back, as an id does even if no two series share a time."""
    if not columns.goes_back.any():
        return False
    back = restarts(columns, column)
    if not 0 < len(back) < len(columns.sample) / FEWEST_TIMES or (columns.cells(column) == "").any():
        return False
    return bool(back.mean() > _MOST_RUNS_RESTART)


def holds_labels(columns: Columns, column: int, repeated_times: bool) -> bool:
    """Whether a column of numbers names things, as one of tree numbers or doses does."""
    heading = columns.label[column]
    if not names.is_label(heading):
        return False
    whole = columns.cells(column).str.contains("^[0-9]*$").all()
    likely = whole or repeated_times or column < columns.block.time
    if names.is_identity(heading) and likely:
        return True
    return recurs(columns, column) and bool(likely or restarts(columns, column).any())


def is_treatment(columns: Columns, column: int) -> bool:
    """Whether a column such as Temperature was set for each series, rather than logged at each time."""
    if not varies(columns, column) or not recurs(columns, column):
        return False
    time, cells = columns.block.time, columns.cells(column)
    times, pairs = columns.distinct([time]), columns.distinct([time, column])
    is_crossed = pairs > _CROSSED_WITH_TIME * times * cells.n_unique()
    is_in_runs = cells.rle().len() == cells.n_unique()
    return pairs > times and (is_crossed or is_in_runs)


def logs_degrees(columns: Columns, column: int) -> bool:
    """Whether a column of text has cells such as 30.2 °C, as an instrument logs them. A person sets 30 °C."""
    return columns.cells(column).head(FEWEST_TIMES).str.contains(_DEGREES).all() and (
        not columns.label[column] or not is_treatment(columns, column)
    )


def _is_logged(columns: Columns, column: int) -> bool:
    """Whether the heading speaks of a condition, and the numbers hold steady as a condition does and no culture."""
    heading = columns.label[column]
    is_temperature = names.mentions_temperature(heading)
    if not is_temperature and not names.mentions_setting(heading):
        return False
    values = _numbers(columns, column)
    if not values.size or (is_temperature and np.median(values) < _COLDEST):
        return False
    return is_steady(values)


def is_steady(values: np.ndarray) -> bool:
    """The quartiles pass over the time that an incubator takes to warm."""
    low, middle, high = np.interp(_QUARTILES * (len(values) - 1), np.arange(len(values)), np.sort(values))
    return bool(high - low <= _STEADY * abs(middle))


def is_no_series(columns: Columns, column: int) -> bool:
    """Whether it is headed as a temperature or the like, or has no heading and numbers the rows."""
    if names.is_not_series(columns.any_heading(column)):
        return True
    if columns.label[column] or not columns.header:
        return _is_logged(columns, column)
    steps = columns.cells(column).cast(pl.Float64, strict=False).diff().drop_nulls()
    return column < columns.block.time and bool((steps == 1).all())
