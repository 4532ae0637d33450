"""The data that the report's script draws from."""

from collections import Counter
from typing import Any

import numpy as np

from ..cautions.review import review_of
from ..doubts import STATUSES
from ..figures.units import units, with_unit
from ..fitting.solution import Solution
from ..kernels.drivers import Indices
from ..series.dataset import is_blank
from ..series.wells import row_name
from . import glossary, looks
from .advice import Advice, narrow_intervals
from .batch import Batch
from .detail_page import detail_data
from .packed_traces import packed_traces
from .plates import Plate, distinct_labels, likely_plates
from .selection import Selection
from .series_labels import label_columns
from .table_page import table_data
from .tables import by_status, headline_columns
from .traces import extent

_BINS = 40
_LEFT_OUT = -1  # in place of a series' place in the report
_MOST_MAPPED = 1000 * 96  # wells. The maps of more plates would be no overview.


def content(batch: Batch, selected: Selection, advice: Advice) -> dict[str, Any]:
    whole, which = batch.fits, selected.shown
    shown = batch.take(which)
    ids = [str(name) for name in shown.fits.ids]
    groups = label_columns(shown.fits)
    table = table_data(ids, groups)
    if selected.left_out:
        is_kept_for = [np.isin(which, selected.doubtful), np.isin(which, selected.added)]
        groups["shown as"] = np.select(is_kept_for, ["doubtful", "screen"], "sample").tolist()
    places = np.full(len(whole), _LEFT_OUT)
    places[which] = np.arange(len(which))
    return {
        "total": len(whole),
        "leftOut": selected.left_out,
        "looks": [look._asdict() for look in looks.LOOKS],
        "tallies": _tallies(whole),
        "concerns": _concerns(whole, advice, places),
        "palette": looks.PALETTE,
        "speciesColours": looks.SPECIES_COLOURS,
        "plates": _plates(whole, places),
        "ids": ids,
        "groups": [[name, column] for name, column in groups.items() if column != ids],
        **_doubts(whole, which, _held(places, looks.doubtful_first(whole))),
        "tooNarrow": narrow_intervals(batch)[which].tolist(),
        **detail_data(shown),
        **table,
        **packed_traces(shown),
        "distributions": _distributions(whole) if selected.left_out else [],
    }


def _held(places: Indices, series: Indices) -> Indices:
    """The places in the report of those of the series that it holds."""
    return places[series][places[series] != _LEFT_OUT]


def _tallies(fits: Solution) -> list[dict[str, Any]]:
    """The statuses as the terminal and the workbook count them, and then the standings."""
    standings = Counter(looks.standings(fits))
    found = by_status(fits) | {name: standings[name] for name in glossary.STANDINGS}
    return [{"name": name, "count": count, "isStatus": name in STATUSES} for name, count in found.items() if count]


def _concerns(whole: Solution, advice: Advice, places: Indices) -> dict[str, Any]:
    """For each line of the advice: the very series that it counts, and how many more have its status."""
    review, statuses = review_of(whole), by_status(whole)
    series = {each.name: _held(places, each.worst_first) for each in (*review.general, *review.particular)}
    return {
        line.name: {
            "count": line.how_many,
            "series": series[line.name].tolist(),
            "others": statuses.get(line.name, line.how_many) - line.how_many,
        }
        for line in (*advice.particular, *advice.general, *advice.narrow, *advice.minor)
    }


def _plates(whole: Solution, places: Indices) -> list[dict[str, Any]]:
    plates = likely_plates(whole.data) if len(whole) <= _MOST_MAPPED else []
    ranks, is_to_look_at = looks.ranks(whole), review_of(whole).is_to_look_at.astype(np.int64)
    return [
        {
            "name": plate.name,
            "label": label,
            "rows": [row_name(row) for row in range(plate.rows)],
            "columns": plate.columns,
            "wells": _by_well(plate, places),
            "ranks": _by_well(plate, ranks),
            "toLookAt": _by_well(plate, is_to_look_at),
        }
        for plate, label in zip(plates, distinct_labels([plate.name for plate in plates]), strict=True)
    ]


def _by_well(plate: Plate, column: Indices) -> list[int | None]:
    """Row by row, with None for a well that has no series."""
    own = dict(zip(plate.wells, column[list(plate.wells.values())].tolist(), strict=True))
    return [own.get(place) for place in np.ndindex(plate.rows, plate.columns)]


def _doubts(whole: Solution, which: Indices, order: Indices) -> dict[str, Any]:
    """Of the series that are shown, as they stand in the whole batch. `order` has their places, the doubtful first."""
    review = review_of(whole)
    is_opening = review.is_to_look_at | review.is_culture  # a blank that did not grow is as it should be
    return {
        "ranks": looks.ranks(whole)[which].tolist(),
        "order": order.tolist(),
        "first": int(order[is_opening[which[order]].argmax()]) if order.size else None,
        "blanks": np.flatnonzero((is_blank(whole.data) & ~review.is_to_look_at)[which]).tolist(),
        "statuses": whole.status[which].tolist(),
        "standings": looks.standings(whole)[which].tolist(),
        "cautions": looks.doubts_named(whole)[which].tolist(),
        "messages": looks.messages_in_batch(whole)[which].tolist(),
    }


def _distributions(fits: Solution) -> list[dict[str, Any]]:
    """Histograms over all the fits whose status is ok. Far tails are counted, and not drawn."""
    ok, unit_of, found = fits.status == "ok", units(fits), []
    for name, column in (headline_columns(fits) | {"r²": fits.r2}).items():
        values = column[ok & np.isfinite(column)]
        if values.size:
            low, median, high = np.quantile(values, [0.005, 0.5, 0.995])
            ends = extent([np.array([low, high])], 0.02)
            heights = np.histogram(values, _BINS, ends)[0]
            label, beyond = with_unit(name, unit_of.get(name)), int(values.size - heights.sum())
            found.append({"label": label, "ends": ends, "counts": heights.tolist(), "median": median, "beyond": beyond})
    return found
