"""The data that the report's script draws from."""

from __future__ import annotations

import base64
import math
from collections import Counter
from typing import Any

import numpy as np

from ..cautions.found import doubted_figures
from ..cautions.review import review_of
from ..doubts import STATUSES
from ..figures.curves import curves_of
from ..figures.runaways import finite_part
from ..figures.selection import requested_names
from ..figures.units import units, with_unit
from ..fitting.solution import Solution
from ..kernels.drivers import Indices
from ..models.definition import origin_name
from ..series.rows import Floats
from ..series.wells import row_name
from . import glossary, labels, looks
from .batch import Batch, sample
from .headline import headline, with_ends
from .log_view import Tangent, on_log_axis, rate_label, rate_range, size_label, specific_rates, tangents
from .plates import likely_plates
from .tables import by_status, headline_columns
from .traces import Range, Trace, extent, range_text, shared_ranges, size_range, traces

MOST_SERIES, WORST, SAMPLED = 2000, 200, 300
_READINGS = 384 * 400  # in all. With the curves, that keeps a full plate under 5 MB.
_BINS = 40


def content(batch: Batch) -> dict[str, Any]:
    whole = batch.fits
    worst, which = _selection(whole)
    shown = batch.take(which)
    fits, count = shown.fits, max(len(which), 1)
    most_readings = min(2000, max(40, _READINGS // count // fits.species))
    every = traces(shown, 160 if count <= 96 else 96 if count <= WORST + SAMPLED else 48, most_readings)
    plates = [] if len(worst) else likely_plates(fits.data)
    ranges, logged = shared_ranges(every), fits.plan.readings.log_scale
    time_label = labels.time_label(fits.data)
    groups = {name: [str(text) for text in column] for name, column in fits.data.groups.items()}
    ids = [str(name) for name in fits.ids]
    if len(worst):
        groups["shown as"] = np.where(np.isin(which, worst), "worst", "sample").tolist()
    return {
        "total": len(whole),
        "worst": len(worst),
        "looks": [look._asdict() for look in looks.LOOKS],
        "tallies": _tallies(whole),
        "labels": {
            "time": time_label,
            "size": fits.data.value_name,
            "residual": labels.residual_label(fits),
            "band": labels.method_label("confidence band", batch),
            "interval": batch.intervals and f"{batch.intervals.settings.level * 100:g}% interval",
            "ends": labels.method_label("interval", batch),
            "species": labels.species_names(fits),
            "scale": _scale_text(fits, fits.data.value_name, ranges, logged),
            "origin": origin_name(fits.plan.model),
        },
        "speciesColours": looks.SPECIES_COLOURS,
        "logged": logged,
        "ranges": ranges,
        "logView": _log_view(fits, every),
        "thinned": sum(trace.is_thinned for trace in every),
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
        "intervalNotes": _interval_notes(shown),
        "points": fits.n_points.tolist(),
        "quality": {name: _numbers(getattr(fits, name)) for name in ("r2", "rss", "aicc", "t0")},
        "figures": _figures(shown),
        "headline": _headline(shown),
        "phases": _phases(fits),
        "traces": [_packed_trace(trace) for trace in every],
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


def _headline(batch: Batch) -> list[dict[str, Any]]:
    """The figures that people publish, each with an interval whether or not there is a bootstrap."""
    titles, found = glossary.titles_and_meanings(batch.fits), []
    for name in headline(batch.fits):
        _, lower, upper = with_ends(batch, name)
        title, meaning = titles[name]
        found.append(
            {"name": name, "title": title, "meaning": meaning, "lower": _numbers(lower), "upper": _numbers(upper)}
        )
    return found


def _selection(fits: Solution) -> tuple[Indices, Indices]:
    """The worst series of a huge batch, and all that are shown. Looks take turns, so none is crowded out."""
    everyone = np.arange(len(fits))
    if len(fits) <= MOST_SERIES:
        return everyone[:0], everyone
    order, counts = looks.doubtful_first(fits), looks.counts(fits)
    order = order[np.argsort(looks.ranks(fits)[order], kind="stable")]
    turns = everyone - np.repeat(np.cumsum(counts) - counts, counts)
    worst = order[np.argsort(turns, kind="stable")[:WORST]]
    return worst, np.union1d(worst, sample(np.delete(everyone, worst), SAMPLED))


def _interval_notes(batch: Batch) -> list[str]:
    intervals = batch.intervals
    if intervals is None:
        return []
    messages = intervals.messages(bool(intervals.figure_names))
    return [f"{said} {message}".strip() for said, message in zip(intervals.kind_notes, messages, strict=True)]


def _figures(batch: Batch) -> list[dict[str, Any]]:
    fits, derived, found = batch.fits, doubted_figures(batch.fits), []
    values, errors, reasons = fits.params | derived.values, fits.stderr | derived.errors, derived.reasons
    free = fits.is_free
    for name, unit in units(fits).items():
        figure = {"name": name, "unit": unit, "derived": name not in free}
        figure |= {"values": _numbers(values[name]), "errors": _numbers(errors[name])}
        figure["remarks"] = (np.where(free[name], "", "fixed") if name in free else reasons[name]).tolist()
        if batch.intervals is not None:
            figure["lower"], figure["upper"] = map(_numbers, batch.intervals.ends(name).T)
        found.append(figure)
    requested = requested_names(fits.plan)
    return _without_runaway(fits, sorted(found, key=lambda figure: figure["name"] not in requested))


def _without_runaway(fits: Solution, figures: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """At a limit such as Gompertz's, r is blanked, and what stays finite follows it."""
    finite = finite_part(fits)
    if finite is None:
        return figures
    place = [figure["name"] for figure in figures].index(finite.in_place_of)
    runaway = figures[place]
    for i in np.flatnonzero(finite.at_limit):
        runaway["values"][i], runaway["remarks"][i] = "NaN", "no estimate"
    shown = {"name": finite.label, "values": _numbers(finite.values), "errors": _numbers(finite.errors)}
    shown["remarks"] = np.where(finite.at_limit, "", "at the limit only").tolist()
    shown |= {end: ["NaN"] * len(fits) for end in ("lower", "upper") if end in runaway}
    return [*figures[: place + 1], runaway | shown, *figures[place + 1 :]]


def _phases(fits: Solution) -> dict[str, Any] | None:
    """The names of a phase's columns, and for each series a row for each of its phases."""
    phases = curves_of(fits).phases()
    if phases is None:
        return None
    rows: list[list[Any]] = [[] for _ in range(len(fits))]
    for series, *numbers in zip(phases.series, *phases.columns.values(), strict=True):
        rows[series].append(_numbers(np.array(numbers)))
    return {"names": list(phases.columns), "rows": rows}


def _numbers(values: Floats) -> list[float | str]:
    """JSON has no NaN or infinity, so those go as text that JavaScript's Number reads."""
    words = {math.inf: "Infinity", -math.inf: "-Infinity"}
    return [float(f"{x:.11g}") if math.isfinite(x) else words.get(x, "NaN") for x in values.tolist()]


def _packed(values: Floats) -> list[Any]:
    """An offset, a unit, and single floats in base 64. The first two let the last serve numbers of any size."""
    finite = values[np.isfinite(values)]
    offset = float(finite[abs(finite).argmin()]) if finite.size else 0.0
    unit = float(abs(finite).max(initial=0.0)) or 1.0
    with np.errstate(all="ignore"):
        return [offset, unit, base64.b64encode(((values - offset) / unit).astype("<f4").tobytes()).decode()]


def _packed_trace(trace: Trace) -> dict[str, Any]:
    by_species = {name: getattr(trace, name).T for name in ("y", "residuals", "curve", "low", "high")}
    return {
        "t": _packed(trace.t),
        "span": trace.grid[[0, -1]].tolist() if trace.grid.size else [],
        "times": extent([trace.t, trace.grid], 0.03),
        "sizes": size_range(trace),
        "note": trace.note,
        "inside": [trace.inside.start, trace.inside.stop],
    } | {name: [_packed(row) for row in rows] for name, rows in by_species.items()}


def _log_view(fits: Solution, every: list[Trace]) -> dict[str, Any]:
    """What the page needs, besides the traces, to draw them on a log axis."""
    logged = [on_log_axis(trace) for trace in every]
    ranges, label = shared_ranges(logged), size_label(fits)
    return {
        "chosen": curves_of(fits).prefers_log_axis,
        "label": label,
        "rateLabel": rate_label(fits),
        "ranges": ranges,
        "scale": _scale_text(fits, label, ranges, True),
        "traces": [_log_trace(*each) for each in zip(every, logged, tangents(fits), strict=True)],
    }


def _scale_text(fits: Solution, label: str, ranges: tuple[Range, Range], logged: bool) -> str:
    return (
        f"{labels.time_label(fits.data)} from {range_text(ranges[0])}, and {label} from {range_text(ranges[1], logged)}"
    )


def _log_trace(trace: Trace, logged: Trace, tangent: Tangent) -> dict[str, Any]:
    rates, sizes = specific_rates(trace), size_range(logged)
    found = {"baseline": np.ravel(trace.baseline).tolist(), "sizes": sizes, "note": logged.note}
    found |= {"rates": [_packed(row) for row in rates.T], "rateRange": rate_range(rates, tangent)}
    ends = tangent.across(sizes, extent([trace.t, trace.grid], 0.03))
    if np.isfinite(line := np.array([ends, tangent.size_at(ends)])).all():
        found |= {"tangent": line.tolist(), "greatest": [tangent.time, tangent.rate]}
        lag = tangent.t0 + np.array([0.0, tangent.lag])
        if tangent.lag > 0 and np.isfinite(level := tangent.size_at(lag[[1, 1]])).all():
            found["lag"] = [lag.tolist(), level.tolist()]
    return found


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
