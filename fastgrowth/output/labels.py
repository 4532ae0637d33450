"""The words and units on axes and in legends."""

from __future__ import annotations

from ..api.fits import Fits
from ..inference.bootstrap.run import Intervals
from ..inference.derived import TIMES, figure_names
from ..inference.landmarks import NAMES
from ..models.parameters import Unit
from ..series.dataset import Dataset

DELTA_LEVEL = 0.95


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def time_label(data: Dataset) -> str:
    said = data.time_name.endswith((f"({data.time_unit})", f"[{data.time_unit}]"))
    return with_unit(data.time_name, None if said else data.time_unit)


def residual_label(fits: Fits) -> str:
    readings = fits._plan.readings
    return ("ln residual" if readings.log_scale else "residual") + " / sigma" * readings.weighted


def species_names(fits: Fits) -> list[str]:
    count = fits._rows.species
    return ["readings"] if count == 1 else list(fits.data.species) or [f"species {k + 1}" for k in range(count)]


def method_label(what: str, intervals: Intervals | None) -> str:
    if intervals is None:
        return f"{DELTA_LEVEL:.0%} {what} (delta method)"
    return f"{intervals.level * 100:g}% {what} ({intervals.kind} bootstrap)"


def units(fits: Fits) -> dict[str, str]:
    """The unit of each parameter and growth figure, or "". Where the data have none, their column's name stands in."""
    parameterization, time, size = (
        fits._plan.parameterization,
        fits.data.time_unit or fits.data.time_name,
        fits.data.value_name,
    )
    of_kind = {Unit.RATE: f"1/{time}", Unit.DURATION: time, Unit.MOMENT: time, Unit.SIZE: size}
    of_figure = dict.fromkeys((*TIMES, "doubling_time"), time) | {
        "max_rate": f"{size}/{time}",
        "size_at_max_rate": size,
        "max_specific_rate": f"1/{time}",
        "auc": f"{size}·{time}",
    }
    of_parameters = {parameter.name: of_kind.get(parameter.unit, "") for parameter in parameterization.parameters}
    if {"d", "g"} <= of_parameters.keys() and not parameterization.model.fingerprint:  # the death rate is d t^g
        of_parameters["d"] = f"1/{time}^(1+g)"
    return of_parameters | {
        own: of_figure[name] for own, name in zip(figure_names(parameterization), NAMES, strict=False)
    }


def shortened(text: str, most: int) -> str:
    """On one line, and cut in the middle, since names often differ only at their ends."""
    line = " ".join(str(text).split())
    return line if len(line) <= most else f"{line[: most // 2]}…{line[-((most - 1) // 2) :]}"
