"""The data that the report's script draws from."""

import binascii
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..cautions.review import review_of
from ..doubts import STATUSES
from ..figures.curves import curves_of
from ..figures.units import units, with_unit
from ..fitting.solution import Solution
from ..kernels.drivers import Indices
from ..series.rows import Floats
from ..series.wells import row_name
from . import glossary, labels, looks
from .batch import Batch, sample
from .detail_page import detail_data
from .log_view import on_log_axis, rate_label, rate_ranges, size_label, specific_rates, tangents
from .plates import likely_plates
from .table_page import label_columns, table_data
from .tables import by_status, headline_columns
from .traces import Range, Traces, extent, range_text, shared_ranges, traces

MOST_SERIES, WORST, SAMPLED = 2000, 200, 300
_READINGS = 384 * 400  # in all. With the curves, that keeps a full plate under 5 MB.
_BINS = 40


class Selection(NamedTuple):
    """Positions in the fits."""

    shown: Indices
    worst: Indices  # none, unless the batch is too large to show whole
    added: Indices  # shown only because a screen leads to them


def content(batch: Batch, selected: Selection) -> dict[str, Any]:
    whole, which, worst = batch.fits, selected.shown, selected.worst
    shown = batch.take(which)
    fits, count = shown.fits, max(len(which), 1)
    most_readings = min(2000, max(40, _READINGS // count // fits.species))
    every = traces(shown, 160 if count <= 96 else 96 if count <= WORST + SAMPLED else 48, most_readings)
    plates = [] if len(worst) else likely_plates(fits.data)
    ranges, logged = shared_ranges(every), fits.plan.readings.log_scale
    groups = label_columns(fits)
    ids = [str(name) for name in fits.ids]
    if len(worst):
        reasons = np.select([np.isin(which, worst), np.isin(which, selected.added)], ["worst", "screen"], "sample")
        groups["shown as"] = reasons.tolist()
    return {
        "total": len(whole),
        "worst": len(worst),
        "added": len(selected.added),
        "looks": [look._asdict() for look in looks.LOOKS],
        "tallies": _tallies(whole),
        "speciesColours": looks.SPECIES_COLOURS,
        "logged": logged,
        "ranges": ranges,
        "logView": _log_view(fits, every),
        "thinned": int(every.readings.is_thinned.sum()),
        "plates": [
            {
                "name": plate.name,
                "rows": [row_name(row) for row in range(plate.rows)],
                "columns": plate.columns,
                "wells": [plate.wells.get((row, column)) for row, column in np.ndindex(plate.rows, plate.columns)],
            }
            for plate in plates
        ],
        "ids": ids,
        "groups": [[name, column] for name, column in groups.items() if column != ids],
        **_doubts(whole, which),
        **detail_data(shown),
        **table_data(fits),
        "scale": _scale_text(fits, fits.data.value_name, ranges, logged),
        "traces": _packed_traces(every),
        "distributions": _distributions(whole) if len(worst) else [],
    }


def _tallies(fits: Solution) -> list[dict[str, Any]]:
    """The statuses as the terminal and the workbook count them, and then the standings."""
    standings = Counter(looks.standings(fits))
    found = by_status(fits) | {name: standings[name] for name in glossary.STANDINGS}
    return [{"name": name, "count": count, "isStatus": name in STATUSES} for name, count in found.items() if count]


def _doubts(whole: Solution, which: Indices) -> dict[str, Any]:
    """Of the series that are shown, as they stand in the whole batch."""
    order = np.argsort(np.argsort(looks.doubtful_first(whole))[which])
    return {
        "ranks": looks.ranks(whole)[which].tolist(),
        "order": order.tolist(),
        "first": _opening(whole, which[order], order),
        "statuses": whole.status[which].tolist(),
        "standings": looks.standings(whole)[which].tolist(),
        "cautions": looks.doubts_named(whole)[which].tolist(),
        "messages": looks.messages_in_batch(whole)[which].tolist(),
    }


def _opening(whole: Solution, doubtful_first: Indices, places: Indices) -> int | None:
    """The series that the page opens on: the most doubtful culture, or the clearest if none is to be looked at."""
    review = review_of(whole)
    is_culture = review.is_culture[doubtful_first]
    if not is_culture.any():
        return int(places[0]) if places.size else None
    needs_a_look = review.is_to_look_at[doubtful_first][is_culture].any()
    return int(places[is_culture][0 if needs_a_look else -1])


def selection(fits: Solution, wanted: Iterable[Indices]) -> Selection:
    """Of a huge batch: the worst series, a sample, and those wanted. Looks take turns, so none is crowded out."""
    everyone = np.arange(len(fits))
    if len(fits) <= MOST_SERIES:
        return Selection(everyone, everyone[:0], everyone[:0])
    order, counts = looks.doubtful_first(fits), looks.counts(fits)
    order = order[np.argsort(looks.ranks(fits)[order], kind="stable")]
    turns = everyone - np.repeat(np.cumsum(counts) - counts, counts)
    worst = order[np.argsort(turns, kind="stable")[:WORST]]
    usual = np.union1d(worst, sample(np.delete(everyone, worst), SAMPLED))
    shown = np.unique(np.concatenate([usual, *wanted]))
    return Selection(shown, worst, np.setdiff1d(shown, usual))


@np.errstate(all="ignore")
def _packed(rows: Floats, lengths: Indices) -> list[tuple[float, float, str]]:
    """For the start of each row: an offset, a unit, and single floats in base 64. The first two let the last serve
    numbers of any size."""
    if not rows.size:
        return [(0.0, 1.0, "")] * len(rows)
    is_finite = np.isfinite(rows)
    least = rows[np.arange(len(rows)), np.where(is_finite, abs(rows), np.inf).argmin(axis=1)]
    greatest = np.where(is_finite, abs(rows), 0.0).max(axis=1)
    offsets, scales = np.where(np.isfinite(least), least, 0.0), np.where(greatest > 0, greatest, 1.0)
    singles = ((rows - offsets[:, None]) / scales[:, None]).astype("<f4", order="C")
    texts = (
        binascii.b2a_base64(row[:length], newline=False).decode()
        for row, length in zip(singles, lengths.tolist(), strict=True)
    )
    return list(zip(offsets.tolist(), scales.tolist(), texts, strict=True))


def _packed_by_species(sizes: Floats, lengths: Indices) -> list[Any]:
    return list(zip(*(_packed(rows, lengths) for rows in np.moveaxis(sizes, 2, 0)), strict=True))


def _by_series(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _where_finite(values: Floats) -> list[Any]:
    """Each series' numbers, or None unless all of them are finite."""
    is_whole = np.ravel(np.isfinite(values).all(axis=tuple(range(1, values.ndim))))
    return [own if whole else None for own, whole in zip(values.tolist(), is_whole, strict=True)]


def _packed_traces(every: Traces) -> list[dict[str, Any]]:
    readings = every.readings
    columns = {
        "t": _packed(readings.t, readings.counts),
        "span": [ends or [] for ends in _where_finite(every.grid[:, [0, -1]])],
        "times": every.time_ranges.tolist(),
        "sizes": every.size_ranges.tolist(),
        "note": every.notes,
        "inside": readings.inside.tolist(),
    }
    columns |= {name: _packed_by_species(getattr(readings, name), readings.counts) for name in ("y", "residuals")}
    columns |= {name: _packed_by_species(getattr(every, name), every.curve_points) for name in ("curve", "low", "high")}
    return _by_series(columns)


def _log_view(fits: Solution, every: Traces) -> dict[str, Any]:
    """What the page needs, besides the traces, to draw them on a log axis."""
    logged = on_log_axis(every)
    ranges, label = shared_ranges(logged), size_label(fits)
    return {
        "chosen": curves_of(fits).prefers_log_axis,
        "label": label,
        "rateLabel": rate_label(fits),
        "ranges": ranges,
        "scale": _scale_text(fits, label, ranges, True),
        "traces": _log_traces(fits, every, logged),
    }


def _scale_text(fits: Solution, label: str, ranges: tuple[Range, Range], logged: bool) -> str:
    return (
        f"{labels.time_label(fits.data)} from {range_text(ranges[0])}, and {label} from {range_text(ranges[1], logged)}"
    )


def _log_traces(fits: Solution, every: Traces, logged: Traces) -> list[dict[str, Any]]:
    rates, drawn = specific_rates(every), tangents(fits)
    columns = {
        "baseline": every.baseline.tolist(),
        "sizes": logged.size_ranges.tolist(),
        "note": logged.notes,
        "rates": _packed_by_species(rates, every.curve_points),
        "rateRange": rate_ranges(rates, drawn.rate).tolist(),
        "tangent": _where_finite(drawn.lines(logged)),
        "greatest": _where_finite(np.column_stack([drawn.time, drawn.rate])),
        "lag": _where_finite(drawn.lag_lines()),
    }
    return _by_series(columns)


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
