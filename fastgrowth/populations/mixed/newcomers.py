"""New series for a population that is already found: each is drawn towards it, whatever its number of readings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, unknown
from ...fitting.engine import engine_for
from ...fitting.estimates import Estimates
from ...fitting.planning import Plan, is_per_series
from ...fitting.verdict import Verdict
from ...kernels.drivers import Floats, sweep
from ...series.covariates import Covariates, as_labels, as_numbers
from ...series.dataset import Dataset
from ...series.groups import grouping_columns, has_columns
from ...series.workers import Parallelism
from .. import membership
from ..membership import MemberChunk
from ..newcomers import common_plan
from .cohort import FIRST_REFINEMENT, PASSES, Cohort, one_group, refine_steps
from .conditional import Modes
from .design import check_no_gaps, design_of
from .diagnosis import MixedResults
from .gaps import checked_gaps
from .likelihood import Likelihood
from .nesting import NestedLikelihood, likelihood_of
from .plots import numbered_plots, spelt_as
from .population import PopulationModel

_NO_SCALE = (Verdict.EMPTY, Verdict.NOT_POSITIVE)  # a series' own readings then give it no unit of size


@np.errstate(all="ignore")
def fit_newcomers(
    population: PopulationModel, cohort: Cohort, data: Dataset, covariates: Any, baseline: Any, parallelism: Parallelism
) -> tuple[Plan, Estimates, Modes]:
    covariates, nested = _with_plots_apart(population, data, covariates)
    columns = _covariates(population, data, covariates)
    by_parameter = {name: {each: columns[each] for each in own} for name, own in _covariate_names(cohort.plan).items()}
    plan = _plan(cohort.plan, data, baseline).but(covariates=by_parameter or None, nested=nested)

    workers = membership.workers_for(data, plan, parallelism, len(data), PASSES)
    parts = membership.survey_members(data, plan, np.array(cohort.typical["span"]), workers)
    for chunk in parts:
        _lend_scales(plan, chunk, cohort)
    members = one_group(plan, parts, membership.usable(parts, plan), workers)
    if population.has_serial:
        checked_gaps(members, data.ids)
    members.set_row(members.rows.refine, np.full(len(data), FIRST_REFINEMENT))
    design = design_of(population.terms, by_parameter, len(data))
    likelihood = Likelihood(members, population.terms, design, population.reference, cohort.reach)

    modes, _ = outside_modes(likelihood, population)
    while plan.model.flow and refine_steps(members, modes.point):
        modes, _ = outside_modes(likelihood, population)
    return *MixedResults(members, population, modes, design).finish(), modes


def outside_modes(likelihood: Likelihood, population: PopulationModel) -> tuple[Modes, Floats]:
    """And the warm start, of members that the population was not found from. `likelihood` has no plots: these come
    second, so that a member that cannot be computed does not spoil its own."""
    members = likelihood.members
    warm_start, sums = likelihood.of_members(likelihood.given(population.estimates[None]), likelihood.cold_start())
    included = members.included & np.isfinite(sums[0])
    if population.plots is None or not included.any():
        return Modes.from_warm_start(warm_start, likelihood.rows, included), warm_start
    members = one_group(members.plan, members.chunks, included, members.workers)
    nested = likelihood_of(members, likelihood.terms, likelihood.design, likelihood.reference, likelihood.reach)
    return modes_in_plots(nested, population, nested.cold_start())


def modes_in_plots(likelihood: Likelihood, population: PopulationModel, warm_start: Floats) -> tuple[Modes, Floats]:
    """The members' readings are added to what the population knows of their plots."""
    assert isinstance(likelihood, NestedLikelihood) and population.plots is not None
    members = likelihood.members
    labels, plot = numbered_plots(members.plan.plot_labels, members.included)
    before = population.plots.labelled(labels, population.nested_root_of(population.estimates))
    plots, warm_start = likelihood.informed(before, population.estimates, warm_start)
    modes = Modes.from_warm_start(warm_start, likelihood.rows, members.included)
    return replace(modes, plot=plot, plots=plots), warm_start


def _with_plots_apart(
    population: PopulationModel, data: Dataset, given: Any
) -> tuple[Any, dict[str, Covariates] | None]:
    """The covariates, and the option `nested` for the new series. One with no plot has a new one to itself."""
    if population.plots is None:
        return given, None
    column, labels = population.plots.column, None
    if given is not None and not isinstance(given, Mapping) and not population.levels:
        given = {column: given}
    if isinstance(given, Mapping) and column in given:
        labels = given[column]
        given = {name: x for name, x in given.items() if name != column or name in population.levels}
    elif has_columns(data, [column]):
        labels = grouping_columns(data, column)[column]
    labels = spelt_as(as_labels(_one_each(column, "" if labels is None else labels, data)), population.plots.labels)
    return given, {name: {column: labels} for name in population.nested}


def _one_each(name: str, given: Any, data: Dataset) -> np.ndarray:
    if np.shape(given) not in ((), (len(data),)):
        raise InputError(f"{name} must be one value, or one for each of the {len(data)} new series.")
    return np.broadcast_to(given, len(data))


def _plan(plan: Plan, data: Dataset, baseline: Any) -> Plan:
    if membership.counted_from_t0(plan) and is_per_series(plan.options.t0):
        raise InputError("the fit had a t0 for each series, which a new one lacks. Count all times from t0, and refit.")
    if is_per_series(plan.options.fixed):
        raise InputError("the fit had a fixed value for each series, which a new one lacks. Fit it with the others.")
    return common_plan(plan, data, baseline)


def _lend_scales(plan: Plan, chunk: MemberChunk, cohort: Cohort) -> None:
    """A series with nothing to go on takes part too, in the units of a typical one."""
    table, rows = chunk.table, chunk.table.rows
    bare, empty = np.isin(table[rows.verdict], _NO_SCALE), table[rows.verdict] == Verdict.EMPTY
    if not bare.any():
        return
    table[rows.sizes[0]][bare], table[rows.gain][bare] = cohort.typical["size"], cohort.typical["gain"]
    for name in ("origin", "first", "span"):
        table[getattr(rows, name)][empty] = cohort.typical[name]
    table[rows.verdict][bare] = Verdict.OK
    sweep(engine_for(plan).start, table)


def _covariate_names(plan: Plan) -> dict[str, list[str]]:
    return {name: list(own) for name, own in (plan.options.covariates or {}).items()}


def _covariates(population: PopulationModel, data: Dataset, given: Any) -> Covariates:
    """From a dict by name, from a bare value if there is one covariate, or else from the data's own columns."""
    if given is not None and not isinstance(given, Mapping):
        if len(population.levels) != 1:
            raise InputError(f"the fit has {len(population.levels)} covariates, so group cannot stand for them.")
        given = dict.fromkeys(population.levels, given)
    given = dict(given or {})
    for name in given.keys() - population.levels.keys():
        raise unknown("covariate", name, [*population.levels, *([population.plots.column] if population.plots else [])])
    return {name: _column(name, levels, data, given.get(name)) for name, levels in population.levels.items()}


def _column(name: str, levels: tuple[str, ...] | None, data: Dataset, given: Any) -> np.ndarray:
    if given is None and has_columns(data, [name]):
        given = grouping_columns(data, name)[name]
    if given is None:
        example = "a number" if levels is None else repr(levels[0])
        raise InputError(
            f"the fit depends on {name}, so give the new series theirs: covariates={{{name!r}: {example}}}."
        )
    values = _one_each(name, given, data)
    column = as_numbers(name, values) if levels is None else as_labels(values)
    check_no_gaps(name, column, data.ids)
    strangers = [] if levels is None else sorted(set(column) - set(levels))
    if strangers:
        raise unknown(name, strangers[0], levels or ())
    return column
