"""`SavedModel`, and its file.

A release that adds an entry which an older one would pass over, and so predict otherwise, raises the version.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...fitting.planning import Plan
from ...fitting.solution import Solution
from ...models import NAMED, lookup
from ...models.definition import Model
from ...models.equation import equation_of
from ...models.lagging import SUFFIX, with_lag
from ...reading.cells.names import UNITS
from ...reading.cells.times import TIME_FORMATS
from ...series.arrays import with_sigma
from ...series.covariates import Covariates, as_labels, by_column, is_numeric
from ...series.dataset import Dataset
from ...series.groups import Labels
from ...series.rows import Rows
from ...version import __version__
from . import plain
from .options import given_for_each_series, options_to_plain, plan_from
from .plain import Plain
from .population import InPopulation
from .refitting import Alone, Refitting
from .series import SavedSeries, series_from, series_to_plain, subtracted_from
from .shared import WithinGroups

KIND, VERSION = "model", 1

_FITS: dict[str, type[Refitting]] = {"separate": Alone, "shared": WithinGroups, "mixed": InPopulation}

# What the file of a law of diameter calls each entry about time.
_FOR_DIAMETERS = {"time": "diameter", "times": "diameters", "time_unit": None, "time_format": None, "t0": None}
_FROM_DIAMETERS = {word: name for name, word in _FOR_DIAMETERS.items() if word}


class NotTheLaw(InputError):
    """The file is sound, but the law that it needs was not handed in."""


@dataclass(eq=False)
class SavedModel:
    """`series.data` has the names of the columns, and no readings."""

    document: Plain
    plan: Plan
    series: SavedSeries
    refitting: Refitting
    labels: Labels  # that tell the series apart
    covariates: Covariates
    times: tuple[float, float]  # of the first and the last reading that was fitted
    values: tuple[float, float]  # the least and the greatest reading that was fitted, or NaN
    baseline: float  # what all the series had subtracted. NaN if each had its own.
    sigma: float | None  # of a typical reading, if the fit was weighted
    per_series: list[str]  # options that a series would need its own value of, to be fitted again


def check_can_save(law: Model) -> None:
    if not law.parameters:
        raise InputError(
            "a spline has no equation to save, and says nothing of other series or later times. "
            "Fit a law, such as logistic, or pickle the fits."
        )
    if law.species > 1:
        raise InputError(f"a saved model is of one species, and {law.name} has {law.species}. Pickle the fits.")


def to_plain(solution: Solution) -> Plain:
    plan, data = solution.plan, solution.data
    check_can_save(plan.model)
    refitting, labels = _FITS[solution.kind], _labels_of(data)
    covariates, options = refitting.covariates_of(solution), options_to_plain(plan)
    if plan.shared and covariates:
        options["within"] = list(covariates)
    first, last = solution.times_fitted
    series = {"labels": _by_series(labels, data)} | ({"covariates": _by_series(covariates, data)} if covariates else {})
    series |= series_to_plain(solution) | refitting.of_each_series(solution)
    document = {
        "kind": KIND,
        "version": VERSION,
        "fastgrowth": __version__,
        "law": _law_to_plain(solution),
        "fit": solution.kind,
        "options": options,
        "given_for_each_series": given_for_each_series(plan),
        "columns": {
            "time": data.time_name,
            "value": data.value_name or "value",
            "by": list(labels),
            "covariates": list(covariates),
        },
        "time_unit": data.time_unit,
        "time_format": data.time_format,
        "times": plain.listed([np.fmin.reduce(first, initial=np.nan), np.fmax.reduce(last, initial=np.nan)]),
        "values": plain.listed(_range_of_readings(solution)),
        "baseline": plain.listed(_common_baseline(solution)),
        "sigma": None if data.sigma is None else plain.listed(np.nanmedian(data.sigma.values)),
        **refitting.to_plain(solution),
        "series": [dict(zip(series, row, strict=True)) for row in zip(*series.values(), strict=True)],
    }
    return document if plan.model.is_time_course else _in_other_words(document, _FOR_DIAMETERS)


def _in_other_words(document: Plain, words: Mapping[str, str | None]) -> Plain:
    """With its entries renamed. Those that have no word are left out."""

    def renamed(entries: Plain) -> Plain:
        return {word: x for name, x in entries.items() if (word := words.get(name, name))}

    return renamed(document) | {"columns": renamed(document["columns"]), "series": [*map(renamed, document["series"])]}


def _range_of_readings(solution: Solution) -> list[float]:
    """NaN if they had a baseline, as a table's may have another."""
    y = np.empty(0) if subtracted_from(solution).any() else solution.data.y.values
    return [extreme.reduce(y, axis=None, initial=np.nan, dtype=float) for extreme in (np.fmin, np.fmax)]


def sealed(document: Plain) -> Plain:
    """With its checksum, before the long lists."""
    head = {name: document[name] for name in ("kind", "version", "fastgrowth")}
    return head | {"checksum": plain.checksum(document)} | document


def _labels_of(data: Dataset) -> Labels:
    return data.groups or ({"id": data.ids} if len(data) > 1 else {})


def _by_series(columns: Covariates, data: Dataset) -> list[Plain]:
    cells = [plain.listed(x) if is_numeric(x) else list(map(str, x)) for x in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)] or [{}] * len(data)


def _common_baseline(solution: Solution) -> float:
    levels, given = subtracted_from(solution)[solution.n_points > 0], solution.plan.baseline
    if isinstance(given, str):  # each series' least reading
        return np.nan
    if not levels.size:
        return 0.0 if given is None else float(given) if not given.ndim else np.nan
    return float(levels[0]) if np.allclose(levels, levels[0], atol=0) else np.nan


def _law_to_plain(solution: Solution) -> Plain:
    """The equation is for a person, or another program. An integrated law has none."""
    law = solution.plan.model
    equation = equation_of(law, solution.plan.parameterization.baseline or bool(subtracted_from(solution).any()))
    return {
        "name": law.name,
        "description": law.law,
        "equation": equation and equation.text,
        "parameters": list(law.parameter_names),
        "fingerprint": law.fingerprint or None,  # of a user's own law
    }


def _law_from(entries: Plain, given: Any) -> Model:
    name, fingerprint = plain.text("the law's name", entries["name"]), entries["fingerprint"] or ""
    bare = name.removesuffix(SUFFIX)
    if not fingerprint and bare not in NAMED:
        raise NotTheLaw(f"its law, {name}, is not in this release. Upgrade fastgrowth.")
    if given is None and fingerprint:
        raise NotTheLaw(
            f"its law, {bare}, is your own, and a file holds no code. "
            f"Hand it in, as fg.load(path, {bare}) or --model file.py:{bare}."
        )
    try:
        law = lookup(name if given is None else given)
    except InputError as error:
        raise NotTheLaw(str(error)) from None
    if not fingerprint and (law.fingerprint or law.name.removesuffix(SUFFIX) != bare):
        raise NotTheLaw(f"its law is {name}, and not {law.name}. Leave out the model, as that one is built in.")
    if law.fingerprint != fingerprint:
        raise NotTheLaw(
            f"{law.name} is not the law that was fitted, {bare}: {entries['equation'] or entries['description']}. "
            "Hand in that function as it was then, with the same constants, starts and bounds, or fit again."
        )
    return with_lag(law) if name.endswith(SUFFIX) else law


def from_plain(document: Plain, law: Any = None) -> SavedModel:
    """A fault in the file raises what `fg.load` reports as damage."""
    chosen = _law_from(document["law"], law)
    check_can_save(chosen)
    if not isinstance(document["series"], list):
        raise ValueError("series should be a list")
    if not chosen.is_time_course:
        document = {"time_unit": None} | _in_other_words(document, _FROM_DIAMETERS)
        document["series"] = [{"t0": 0.0} | each for each in document["series"]]
    entries = document["series"]
    labels = {
        name: np.array([plain.text("a label", each["labels"][name]) for each in entries], object)
        for name in plain.texts("by", document["columns"]["by"])
    }
    sigma = None if document["sigma"] is None else float(plain.finite("sigma", document["sigma"], least=0))
    data = _without_readings(document)
    plan = plan_from(document["options"], chosen, data if sigma is None else with_sigma(data, sigma, 1))
    series = series_from(entries, data, plan)
    refitting = _refitting_for(document["fit"], plan).from_plain(document, plan, series)
    first, last = plain.numbers("times", document["times"], 2).tolist()
    least, greatest = plain.numbers("values", document.get("values", [None, None]), 2).tolist()
    return SavedModel(
        document,
        plan,
        refitting.completed(series),
        refitting,
        labels,
        _covariates_in(plan, data),
        (first, last),
        (least, greatest),
        float(plain.numbers("baseline", document["baseline"])),
        sigma,
        plain.texts("given_for_each_series", document["given_for_each_series"]),
    )


def from_file(document: Plain, law: Any) -> SavedModel:
    if "checksum" in document and document["checksum"] != plain.checksum(document):
        raise ValueError('it has changed since it was saved (if you meant to edit it, delete its line "checksum")')
    return from_plain(document, law)


def _refitting_for(fit: str, plan: Plan) -> type[Refitting]:
    implied = "mixed" if plan.has_population else "shared" if plan.shared else "separate"
    if fit != implied:
        raise ValueError(f"its fit is {fit!r}, but its options are those of a {implied} one")
    return _FITS[fit]


def _without_readings(document: Plain) -> Dataset:
    """The series, with their covariates for groups, against which the options are checked."""
    columns, entries, unit = document["columns"], document["series"], document["time_unit"]
    if unit is not None and unit not in UNITS:
        raise ValueError(f"{unit!r} is no unit of time")
    if (written := document.get("time_format")) not in (None, *TIME_FORMATS):
        raise ValueError(f"{written!r} is no time_format")
    groups = {
        name: as_labels(np.array([each["covariates"][name] for each in entries], object))
        for name in plain.texts("covariates", columns["covariates"])
    }
    return Dataset(
        Rows(np.zeros((1, 1)), len(entries)),
        Rows(np.full((len(entries), 1), np.nan), len(entries)),
        groups=groups,
        time_unit=unit,
        time_format=written,
        time_name=plain.text("the column of times", columns["time"]),
        value_name=plain.text("the column of values", columns["value"]),
    )


def _covariates_in(plan: Plan, data: Dataset) -> Covariates:
    """As labels, but for those that the options call numbers."""
    return data.groups | by_column(plan.options.covariates)
