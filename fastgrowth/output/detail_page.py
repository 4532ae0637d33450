"""What the report says of each series beside its curve: its figures, their intervals and their doubts."""

from typing import Any

import numpy as np

from ..cautions.found import doubted_figures
from ..figures.curves import curves_of
from ..figures.runaways import finite_part
from ..figures.selection import column_of, requested_names
from ..figures.units import time_label, units
from ..fitting.solution import Solution
from ..models.catalogue import arguments_in
from . import glossary, labels
from .batch import Batch
from .column_units import phase_units, rss_unit
from .headline import headline, with_ends
from .packing import as_numbers
from .quantities import NamedQuantity
from .tables import origin_column
lazy from ..intervals.likelihood import LikelihoodLimits


def detail_data(batch: Batch) -> dict[str, Any]:
    """For the report's script. `batch` has the report's series, and each column an entry for each of them."""
    fits = batch.fits
    return {
        "labels": {
            "time": time_label(fits.data),
            "size": fits.data.value_name,
            "residual": labels.residual_label(fits),
            "band": batch.method_label("confidence band"),
            "interval": batch.intervals and f"{batch.level * 100:g}% interval",
            "ends": batch.method_label("interval"),
            "species": labels.species_names(fits),
            "timeUnit": fits.data.time_unit or fits.data.time_name,
            "rssUnit": rss_unit(fits),
            "origin": next(iter(origin_column(fits)), None),
        },
        "intervalNotes": _interval_notes(batch),
        "points": fits.n_points.tolist(),
        "quality": {name: as_numbers(getattr(fits, name)) for name in ("r2", "rss", "aicc", "t0", "dispersion")},
        "figures": _figures(batch) + [_quantity(batch, each) for each in batch.quantities],
        "headline": _headline(batch),
        "phases": _phases(fits),
        "timeTo": _time_to(fits),
    }


def _headline(batch: Batch) -> list[dict[str, Any]]:
    """The figures that people publish, each with an interval whether or not there is a bootstrap."""
    titles, found = glossary.titles_and_meanings(batch.fits), []
    for name in headline(batch.fits):
        _, lower, upper = with_ends(batch, name)
        title, meaning = titles[name]
        found.append(
            {"name": name, "title": title, "meaning": meaning, "lower": as_numbers(lower), "upper": as_numbers(upper)}
        )
    return found


def _time_to(fits: Solution) -> dict[str, Any] | None:
    """That figure's name, and the size that each series was to reach."""
    sizes = arguments_in(fits.plan.options).get("time_to_size")
    if sizes is None:
        return None
    return {"name": column_of(fits.plan, "time_to"), "sizes": as_numbers(np.full(len(fits), sizes, float))}


def _interval_notes(batch: Batch) -> list[str]:
    intervals = batch.intervals
    if intervals is None:
        return []
    if isinstance(intervals, LikelihoodLimits):
        return intervals.messages().tolist()
    messages = intervals.messages(bool(intervals.figure_names))
    return [f"{said} {message}".strip() for said, message in zip(intervals.kind_notes, messages, strict=True)]


def _figures(batch: Batch) -> list[dict[str, Any]]:
    fits, derived, found = batch.fits, doubted_figures(batch.fits), []
    values, errors, reasons = fits.params | derived.values, fits.stderr | derived.errors, derived.reasons
    free, titles, asides = fits.is_free, glossary.titles_and_meanings(fits), glossary.look_alikes(fits)
    meanings = {each.name: each.meaning for each in fits.plan.parameterization.parameters}
    for name, unit in units(fits).items():
        figure = {"name": name, "unit": unit, "derived": name not in free}
        figure["alike"], figure["aside"] = asides.get(name, ("", ""))
        figure["gloss"] = meanings[name] if name in free else titles[name][0]
        figure |= {"values": as_numbers(values[name]), "errors": as_numbers(errors[name])}
        figure["remarks"] = (np.where(free[name], "", "fixed") if name in free else reasons[name]).tolist()
        if batch.intervals is not None:
            figure["lower"], figure["upper"] = map(as_numbers, with_ends(batch, name)[1:])
        found.append(figure)
    requested = requested_names(fits.plan)
    return _without_runaway(fits, sorted(found, key=lambda figure: figure["name"] not in requested))


def _quantity(batch: Batch, quantity: NamedQuantity) -> dict[str, Any]:
    """It is shown as a growth figure is, with its formula in the place of a unit."""
    found = quantity.found
    figure = {"name": quantity.name, "unit": f"= {quantity.formula}", "derived": True}
    figure |= {"values": as_numbers(found["estimate"]), "errors": as_numbers(found["stderr"])}
    figure["remarks"] = [message.removesuffix(".") for message in found["message"]]
    if batch.intervals is not None:
        figure["lower"], figure["upper"] = map(as_numbers, quantity.with_ends(batch.fits, batch.level)[1:])
    return figure


def _without_runaway(fits: Solution, figures: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """At a limit such as Gompertz's, r is blanked, and what stays finite follows it."""
    finite = finite_part(fits)
    if finite is None:
        return figures
    place = [figure["name"] for figure in figures].index(finite.in_place_of)
    runaway = figures[place]
    for i in np.flatnonzero(finite.at_limit):
        runaway["values"][i], runaway["remarks"][i] = "NaN", "no estimate"
    shown: dict[str, Any] = {"name": finite.label, "gloss": "", "alike": ""}
    shown |= {"values": as_numbers(finite.values), "errors": as_numbers(finite.errors)}
    shown["remarks"] = np.where(finite.at_limit, "", "at the limit only").tolist()
    shown |= {end: ["NaN"] * len(fits) for end in ("lower", "upper") if end in runaway}
    return [*figures[: place + 1], runaway | shown, *figures[place + 1 :]]


def _phases(fits: Solution) -> dict[str, Any] | None:
    """The names of a phase's columns, and for each series a row for each of its phases."""
    phases = curves_of(fits).phases()
    if phases is None:
        return None
    rows: list[list[Any]] = [[] for _ in range(len(fits))]
    for series, *numbers in zip(phases.series, *map(as_numbers, phases.columns.values()), strict=True):
        rows[series].append(numbers)
    unit_of = phase_units(fits)
    return {"names": list(phases.columns), "units": [unit_of.get(name, "") for name in phases.columns], "rows": rows}
