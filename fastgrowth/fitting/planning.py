"""`Plan`: the options of a fit, checked once and put in the form that the chunks need."""

import functools
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import InputError
from ..kernels.cost import Readings
from ..models.catalogue import REQUESTS, SIZES, arguments_in
from ..models.definition import Model
from ..models.lagging import with_lag
from ..series.counts import in_sizes
from ..series.dataset import Dataset, subset
from ..series.rows import Floats, Selection
from ..survey.medium import baselines_by_plate
from . import checks
from .by_kind import checked_options
from .checked import CheckedOptions
from .checks import PerSeries
from .counting import check_counts
from .options import DEFAULTS
from .parameterization import Parameterization, parameterize

USUAL_MAX_STEPS = {"lm": 300, "grid": 50_000, "scipy": 1000}
MOST_GRID_PARAMETERS = 7  # each one more triples the candidates of every step, which are 2,187 here


class Bounds(NamedTuple):
    """What the caller allows a parameter. An end is NaN where it is free, and the two are equal where it is fixed."""

    lower: PerSeries
    upper: PerSeries


UNBOUNDED = Bounds(np.array(math.nan), np.array(math.nan))


@dataclass(frozen=True)
class Plan:
    parameterization: Parameterization
    readings: Readings
    options: CheckedOptions
    # In a joint fit, the scale of time for a series that has a single time, and what the other series add to each
    # one's normal matrix, as (series, entries of its lower triangle).
    span: PerSeries | None = None
    added_information: Floats | None = None
    stand_ins: Dataset | None = None  # fitted in place of the data, if some readings are censored

    def but(self, **options: Any) -> Plan:
        """The plan with other values for some options, which must be in their checked form."""
        return replace(self, options=self.options._replace(**options))

    def with_coordinates(self, kind: str) -> Plan:
        """The plan with another kind of parameterization."""
        own = self.parameterization
        return replace(self, parameterization=parameterize(own.model, kind, own.baseline))

    def alone(self) -> Plan:
        """The plan that fits each series by itself."""
        together = (
            "shared",
            "within",
            "random",
            "nested",
            "covariates",
            "serial",
            *(() if self.readings.counts else ("noise",)),
        )
        plan = replace(self.but(**{name: DEFAULTS[name] for name in together}), span=None, added_information=None)
        return _in_best_coordinates(plan.with_coordinates("working"))

    def select(self, which: Selection) -> Plan:
        """The plan for some of the series."""
        if not self._differs_by_series:
            return self
        options, span, added = _selected((tuple(self.options), self.span, self.added_information), which)
        stand_ins = self.stand_ins and subset(self.stand_ins, np.arange(len(self.stand_ins))[which])
        return replace(self, options=CheckedOptions(*options), span=span, added_information=added, stand_ins=stand_ins)

    @cached_property
    def _differs_by_series(self) -> bool:
        return self.stand_ins is not None or is_per_series((self.options, self.span, self.added_information))

    @property
    def model(self) -> Model:
        return self.parameterization.model

    @property
    def loss(self) -> str:
        return self.options.loss

    @property
    def is_least_squares(self) -> bool:
        return self.loss == "squared" and not self.readings.counts

    @property
    def method(self) -> str:
        return self.options.method

    @property
    def max_steps(self) -> int:
        return self.options.max_steps

    @property
    def starts(self) -> int | None:
        """None stands for as many as each series needs."""
        return None if isinstance(self.options.starts, str) else self.options.starts

    @property
    def baseline(self) -> PerSeries | str | None:
        """What is subtracted from the readings: a known level, or "min". A fitted baseline is a parameter instead."""
        return None if _fits_baseline(self.options.baseline) else self.options.baseline

    @property
    def arguments(self) -> dict[str, PerSeries]:
        """The numbers that define the figures that were asked for. A size that was given as a logarithm is raised."""
        given = arguments_in(self.options)
        return given | {name: in_sizes(given[name], self.options.logged) for name in SIZES if name in given}

    @property
    def random(self) -> tuple[str, ...]:
        """The parameters that vary between series in a mixed model."""
        return self.options.random or ()

    @property
    def has_population(self) -> bool:
        """Whether the series have one likelihood: a mixed model's or, with covariates alone, a pooled fit's."""
        return self.is_mixed or bool(self.options.covariates)

    @property
    def population_option(self) -> str:
        """The option that a message names as the reason for there being a population."""
        return "random" if self.random else "nested" if self.nested else "covariates"

    @property
    def is_mixed(self) -> bool:
        """Whether anything varies at random, between series or between plots."""
        return bool(self.options.random or self.options.nested)

    @property
    def nested(self) -> tuple[str, ...]:
        """The parameters that vary between plots."""
        return tuple(self.options.nested or ())

    @property
    def plot_column(self) -> str:
        return next(name for own in (self.options.nested or {}).values() for name in own)

    @property
    def plot_labels(self) -> np.ndarray:
        return (self.options.nested or {})[self.nested[0]][self.plot_column]

    @property
    def shift(self) -> float:
        """Where the seed enters the sequence of starts."""
        return _shift(self.options.seed)

    @cached_property
    def shared(self) -> tuple[int, ...]:
        """The places of the parameters that series have in common."""
        return tuple(sorted(map(self.parameterization.names.index, self.options.shared or ())))

    @cached_property
    def joint(self) -> tuple[int, ...]:
        """The places of the parameters of which other series tell: the shared ones or, in a mixed model, all."""
        if self.has_population:
            return tuple(k for k, is_fixed in enumerate(self.always_fixed) if not is_fixed)
        return self.shared

    @cached_property
    def constraints(self) -> dict[str, Bounds]:
        """Of each parameter that is fixed or bounded."""
        found = {name: Bounds(*pair) for name, pair in (self.options.bounds or {}).items()}
        for name, value in (self.options.fixed or {}).items():
            found[name] = Bounds(*(np.where(np.isnan(value), end, value) for end in found.get(name, UNBOUNDED)))
        return found

    def is_fixed(self, name: str) -> np.ndarray:
        """Whether a parameter is fixed: one truth for all series, or one for each."""
        lower, upper = self.constraints.get(name, UNBOUNDED)
        return lower == upper

    @property
    def always_fixed(self) -> list[bool]:
        """Whether each parameter is fixed in every series."""
        return [bool(self.is_fixed(name).all()) for name in self.parameterization.names]

    @cached_property
    def given(self) -> dict[int, PerSeries]:
        """All that the kernels need of the plan, by the row of their table that takes it."""
        rows, place = self.parameterization.rows, self.parameterization.names.index
        given = {rows.t0: self.options.t0, rows.min_growth: self.options.min_growth, rows.span: self.span}
        for name, values in (self.options.start or {}).items():
            given[rows.start[place(name)]] = values
        for name, (lower, upper) in self.constraints.items():
            given[rows.lower_bound[place(name)]], given[rows.upper_bound[place(name)]] = lower, upper
        if self.added_information is not None:
            given.update(zip(rows.added_information, self.added_information.T, strict=True))
        return {row: values for row, values in given.items() if values is not None}

    def state(self) -> dict[str, Any]:
        """The plan as plain data, for a pickle."""
        return {
            "model": self.model,
            "coordinates": self.parameterization.kind,
            "fits_baseline": self.parameterization.baseline,
            "options": self.options._asdict(),
            "span": self.span,
            "prior": self.added_information,
            "stand_ins": self.stand_ins,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any], data: Dataset) -> Plan:
        model, options = state["model"], CheckedOptions(**DEFAULTS | state["options"])
        parameterization = parameterize(model, state["coordinates"], state["fits_baseline"])
        stand_ins = state.get("stand_ins")
        readings = _readings(model, data if stand_ins is None else stand_ins, options)
        return cls(parameterization, readings, options, state["span"], state["prior"], stand_ins=stand_ins)


def is_per_series(value: Any) -> bool:
    """Whether a checked option, or anything within it, has an entry for each series."""
    if isinstance(value, dict):
        value = tuple(value.values())
    if isinstance(value, tuple):
        return any(is_per_series(each) for each in value if isinstance(each, (dict, tuple, np.ndarray)))
    return isinstance(value, np.ndarray) and value.ndim > 0


def _selected(value: Any, which: Selection) -> Any:
    if isinstance(value, dict):
        return {name: _selected(each, which) for name, each in value.items()}
    if isinstance(value, tuple):
        return tuple(_selected(each, which) for each in value)
    return value[which] if is_per_series(value) else value


@functools.lru_cache(maxsize=64)
def _shift(seed: int) -> float:
    return float(np.random.SeedSequence(seed).generate_state(1)[0] % 1_000_000)


def make_plan(model: Model, data: Dataset, **given: Any) -> Plan:
    """Check each option by its kind, and then the options against each other."""
    parameterization = parameterize(as_fitted(model, given), "working", _fits_baseline(given.get("baseline")))
    options = checked_options(given, data, parameterization)
    if options.noise == "poisson":
        check_counts(data, options)
    options = _with_levels_of_plates(options, model, data)
    if not isinstance(options.starts, str):
        limits.STARTS.check(options.starts, given.get("max_starts"))
    if options.smoothness is not None and model.parameters:
        raise InputError(
            f"smoothness is for the spline, and {model.name} is a law. Leave it out, or use --model spline."
        )
    _check_inside_bounds(options)
    if options.scale == "log" and isinstance(options.baseline, str) and options.baseline == "min":
        warnings.warn("baseline='min' on a log scale makes growth look too fast. Subtract a real blank.", stacklevel=4)
    max_steps = min(options.max_steps or USUAL_MAX_STEPS[options.method], 2**53)  # the kernels count in floats
    options = options._replace(max_steps=max_steps, fixed=_with_usual_values(parameterization, options))

    plan = Plan(parameterization, _readings(model, data, options), options)
    _check_sharing(plan)
    _check_one_species(plan)
    _check_sizes(plan)
    if options.absolute_sigma:
        _check_known_noise(data, options)
    if plan.method == "grid":
        _check_grid_size(plan)
    return _in_best_coordinates(plan)


def _with_levels_of_plates(options: CheckedOptions, model: Model, data: Dataset) -> CheckedOptions:
    """The baseline "plate" becomes a level for each series, which then keeps it in any part of the batch."""
    if not (isinstance(options.baseline, str) and options.baseline == "plate"):
        return options
    if model.species > 1:
        raise InputError(f"baseline='plate' is for one species, and {model.name} has more. Give a number, or 'fit'.")
    return options._replace(baseline=baselines_by_plate(data))


def _in_best_coordinates(plan: Plan) -> Plan:
    if plan.method == "grid" or needs_public_coordinates(plan.parameterization, plan.constraints):
        return plan.with_coordinates("public")
    return plan


def as_fitted(model: Model, given: Mapping[str, Any]) -> Model:
    """The law with what these options add to it."""
    return with_lag(model) if checks.switch("lag", given.get("lag", False)) else model


def needs_public_coordinates(parameterization: Parameterization, confined: Iterable[str]) -> bool:
    """Whether any of these parameters has no coordinate of its own, by which to fix, bound or share it."""
    return not all(parameterization.is_direct(parameterization.names.index(name)) for name in confined)


def _fits_baseline(baseline: Any) -> bool:
    return isinstance(baseline, str) and baseline == "fit"


def _readings(model: Model, data: Dataset, options: CheckedOptions) -> Readings:
    return Readings(model.species, data.sigma is not None, options.scale == "log", counts=options.noise == "poisson")


def _check_inside_bounds(options: CheckedOptions) -> None:
    for name, (lower, upper) in (options.bounds or {}).items():
        for argument, given in (("start", options.start), ("fixed", options.fixed)):
            values = (given or {}).get(name)
            if values is not None and ((values < lower) | (values > upper)).any():
                raise InputError(f"{argument}[{name!r}] is outside bounds[{name!r}]. Change one of them.")


def _with_usual_values(parameterization: Parameterization, options: CheckedOptions) -> dict[str, PerSeries] | None:
    """The fixed parameters, with those that a model holds at a usual value unless they are given bounds."""
    usual = {
        each.name: np.array(each.usual)
        for each in parameterization.parameters
        if each.usual is not None and each.name not in (options.bounds or ())
    }
    return usual | (options.fixed or {}) or None


def _check_sharing(plan: Plan) -> None:
    if plan.options.serial and not plan.is_mixed:
        raise InputError("serial belongs to a mixed model. Give random too, to say which parameters vary.")
    if plan.options.noise == "power" and not plan.has_population:
        raise InputError("power noise is for series that are fitted together. Give random or covariates too.")
    if plan.options.within is not None and plan.has_population:
        given = plan.population_option
        raise InputError(f"within does not go with {given}. To let a parameter differ by group, name it in covariates.")
    if plan.options.within is not None and not plan.options.shared:
        raise InputError("within says where parameters are shared, but none is. Give shared too.")
    for name in plan.options.shared or ():
        if plan.is_fixed(name).all():
            raise InputError(f"{name} is fixed, so it cannot be shared too. Leave it out of one, or give it bounds.")


def _check_known_noise(data: Dataset, options: CheckedOptions) -> None:
    if data.sigma is None:
        raise InputError("absolute_sigma takes sigma as known, but there is none. Give sigma too.")
    estimating = {
        "a robust loss": options.loss != "squared",
        "a fit with shared or random, or with covariates,": options.shared or options.random or options.covariates,
        "a fit with nested": options.nested,
        "a fit with detection limits": options.detection_limit is not None or data.limits is not None,
    }
    for what, holds in estimating.items():
        if holds:
            raise InputError(f"{what} estimates the noise itself. Leave out absolute_sigma, and sigma still weighs.")


def _check_one_species(plan: Plan) -> None:
    if plan.readings.species == 1:
        return
    if isinstance(plan.options.window, str):
        raise InputError("window='to_peak' is for one species, as each of several has its own peak. Give (start, end).")
    for request in REQUESTS:
        if request.given_in(plan.options):
            raise InputError(f"{request.option} gives a growth figure, and those are for one species. Use predict.")


def _check_sizes(plan: Plan) -> None:
    arguments = plan.arguments
    for request in REQUESTS:
        if any(each.is_size and np.any(arguments.get(each.name, 1.0) <= 0) for each in request.arguments):
            raise InputError(f"{request.option} must be above zero. It is a size, in the unit of the readings.")


def _check_grid_size(plan: Plan) -> None:
    free = plan.always_fixed.count(False)
    if free > MOST_GRID_PARAMETERS:
        raise InputError(
            f"method='grid' would try 3^{free} = {3**free:,} candidates at every step, which is too many. "
            f"Fix parameters until at most {MOST_GRID_PARAMETERS} are free, or use method='lm'."
        )
