"""A mixed fit: from the separate fits to who takes part, to the population, to a record."""

from collections.abc import Iterable

import numpy as np
lazy from scipy import special

from ...errors import InputError
from ...fitting.batch import CHUNK_POINTS, CHUNK_SERIES, fit_all
from ...fitting.chunk import Chunk
from ...fitting.planning import USUAL_MAX_STEPS, Plan
from ...fitting.solution import Solution
from ...fitting.verdict import POOR_SHAPE, Verdict
from ...kernels.drivers import Floats
from ...series.covariates import ByParameter
from ...series.dataset import Dataset, is_blank
from ...series.rows import chunks
from ...series.workers import Parallelism, Workers
from .. import membership
from ..membership import MemberChunk, Members
from . import checks, clustering, design, pooled, strata, verdict
from .cohort import FIRST_REFINEMENT, PASSES, Cohort, one_group, refine_steps
from .conditional import Conditional, Modes
from .diagnosis import MixedResults
from .gaps import counted_readings
from .likelihood import Evaluation, Likelihood
from .nesting import likelihood_of
from .newcomers import modes_in_plots, outside_modes
from .plots import Plots, check_plots
from .population import PopulationModel
from .record import MixedSolution
from .search import Bounds, Optimum, confirm, inverse, maximise
from .starts import Starts

_SHORT = 8  # readings. With fewer, a level series may only have been unlucky, so the population decides.
_IMPLAUSIBLE = 1e-6  # the chance under which such a series is taken to be no member of it

_ROUGH = 1e-2  # in log-likelihood: near enough to tell one start's maximum from another's
_MANY_TIMES = 8  # the sample's size: its Hessian then costs about one step on all the series
_MOST_SAMPLED_TERMS = 64  # more would leave a sample few series for each, so its search goes without the covariates


@np.errstate(all="ignore")
def fit_mixed(data: Dataset, plan: Plan, parallelism: Parallelism) -> MixedSolution:
    """The separate fits give the start, and show which series do not grow. They alone use the plan's method."""
    checks.check_options(plan)
    plan = _with_common_t0(plan, data)
    separate = fit_all(data, plan.alone(), parallelism)
    if plan.method != "lm":
        plan = plan.but(method="lm", max_steps=USUAL_MAX_STEPS["lm"])
    plan, workers = plan.with_coordinates("public"), membership.workers_for(data, plan, parallelism, len(data), PASSES)
    spans = membership.typical_spans(separate, np.zeros(len(data), np.int64), 1)
    parts = membership.survey_members(data, plan, spans[0], workers)

    usable = membership.usable(parts, plan)
    level = usable & membership.shows_no_growth(plan, separate)
    if not plan.random:  # a series is then only some of the readings, such as the old fish of one year
        level &= ~_may_have_grown(plan, separate)
    search = _Search(plan, parts, usable & ~level, separate, workers)
    plausible = search.plausible(level & _may_have_grown(plan, separate))
    if plausible.any():
        search = _Search(plan, parts, search.members.included | plausible, separate, workers)
    membership.refuse(parts, plan, level & ~plausible, separate.estimates.verdict)
    return search.record()


@np.errstate(all="ignore")
def refitted(cohort: Cohort, choices: Iterable[ByParameter], parallelism: Parallelism) -> list[PopulationModel]:
    """The population of the very same series, with each other choice of covariates. It has no cautions."""
    data, plan = cohort.data, cohort.plan
    separate = fit_all(data, plan.alone(), parallelism)
    workers = membership.workers_for(data, plan, parallelism, len(data), PASSES)

    def population(own: Plan) -> PopulationModel:
        parts = membership.survey_members(data, own, np.array(cohort.typical["span"]), workers)
        return _Search(own, parts, cohort.included, separate, workers).conclude()[0]

    return [population(plan.but(covariates=covariates)) for covariates in choices]


def _with_common_t0(plan: Plan, data: Dataset) -> Plan:
    """A population's x0 or lag must count from one time. Unless the caller says which, it is that of the earliest
    reading that counts."""
    if plan.options.t0 is not None or not membership.counted_from_t0(plan):
        return plan
    earliest = np.inf
    for which in chunks(data.y, CHUNK_SERIES, CHUNK_POINTS):
        block = Chunk.of(data, plan, which).prepare().block
        t, y = np.broadcast_arrays(block.t, block.y[..., 0])
        earliest = t.min(where=np.isfinite(t) & np.isfinite(y), initial=earliest)
    return plan.but(t0=np.array(earliest)) if earliest < np.inf else plan


def _may_have_grown(plan: Plan, separate: Solution) -> np.ndarray:
    """The level series on which the population decides. Under a law with an x0, a long one has stayed at its inoculum.
    Under any other, it has come by its size somehow, and its scatter may hide the rest of its growth."""
    is_level = np.isin(separate.codes % POOR_SHAPE, membership.LEVEL)
    has_stayed = (separate.n_points >= _SHORT) & ("x0" in plan.parameterization.names)
    return is_level & ~has_stayed


class _Search:
    """The population of the series that are `included`."""

    def __init__(
        self, plan: Plan, parts: list[MemberChunk], included: np.ndarray, separate: Solution, workers: Workers
    ) -> None:
        self._data, self._separate, self._covariates = separate.data, separate, plan.options.covariates or {}
        self._set_up(one_group(plan, parts, included, workers))
        self.optimum = self._maximise()
        if not np.isfinite(self.optimum.at.cost[0]):
            self._set_up(one_group(plan, parts, included & self._can_be_computed(), workers))
            self.optimum = self._maximise()
        if not np.isfinite(self.optimum.at.cost[0]):
            raise InputError(
                "the model is undefined or blows up at every start tried. Give a start, or fix a parameter."
            )
        while plan.model.flow and refine_steps(self.members, self._points_of_modes()):
            self.optimum = maximise(self.likelihood, self._again(self.optimum.at.warm_start), self.bounds)

    def _set_up(self, members: Members) -> None:
        self.members, included = members, members.included
        checks.check_enough(members.plan, included)
        if self._covariates:
            design.check_covariates(self._covariates, included, self._data.ids, members.plan.random)
        names = [members.plan.parameterization.names[k] for k in members.plan.joint]
        terms = design.terms_of(names, self._covariates, included)
        checks.check_enough(members.plan, included, terms)
        own = design.design_of(terms, self._covariates, len(included))
        design.check_independent(terms, own.take(np.flatnonzero(included)))

        if members.plan.nested:
            check_plots(members.plan, included, self._data, terms, own)

        members.set_row(members.rows.refine, np.full(len(included), FIRST_REFINEMENT))
        self._starts = Starts(members, self._separate)
        self.likelihood = likelihood_of(members, terms, own, self._starts.reference, self._starts.reach)
        self.bounds = self._starts.bounds(self.likelihood)
        self._points = int(members.total(members.row(members.rows.points))[0])
        checks.check_enough_readings(self._points, self.likelihood.size)

    def _start(self, likelihood: Likelihood, given: Floats, bounds: Bounds) -> Evaluation:
        return likelihood.at(np.clip(likelihood.estimates_from(given), *bounds)[None], likelihood.cold_start())

    def _maximise(self) -> Optimum:
        """From each start on a sample of the series, and from the best of those maxima on all of them."""
        sample, members, whole = self._starts.sample, self.members, self.likelihood
        workers = membership.workers_for(self._data, members.plan, self._separate.parallelism, len(sample), PASSES)
        few = whole.of_copies(members.copies(sample, np.zeros(len(sample), np.int64), 1, workers), sample)
        if len(whole.terms) > _MOST_SAMPLED_TERMS:
            few = Likelihood(few.members, *design.intercepts_alone(few.terms, len(sample)), few.reference, few.reach)
        bounds = self._starts.bounds(few)
        starts = list(self._starts)[: members.plan.starts]
        optima = [maximise(few, self._start(few, given, bounds), bounds, tolerance=_ROUGH) for given in starts]
        best = min(optima, key=lambda optimum: optimum.at.cost[0]).at
        warm_start = whole.cold_start()
        warm_start[:, sample] = best.warm_start
        estimates = best.estimates if few.size == whole.size else whole.estimates_from(best.estimates[0])[None]
        curvature = _curvature_from_sample(few, best, whole)
        return maximise(whole, whole.at(estimates, warm_start), self.bounds, curvature)

    def _can_be_computed(self) -> np.ndarray:
        """Which series have a likelihood at the first start. The others are given the verdict that says so."""
        likelihood, members = self.likelihood, self.members
        given = likelihood.given(np.clip(likelihood.estimates_from(next(iter(self._starts))), *self.bounds)[None])
        is_finite = np.isfinite(likelihood.of_members(given, likelihood.cold_start())[1].sum(axis=0))
        if (members.included & is_finite).sum() < members.sizes[0] / 2:  # the fault is then not the series'
            return members.included
        membership.refuse(members.chunks, members.plan, ~is_finite, np.full(len(is_finite), Verdict.NOT_FINITE))
        return is_finite

    def _again(self, warm_start: Floats) -> Evaluation:
        return self.likelihood.at(self.optimum.at.estimates, warm_start)

    def _points_of_modes(self) -> Floats:
        return Modes.from_warm_start(self.optimum.at.warm_start, self.likelihood.rows, self.members.included).point

    def _population_and_modes(self, hessian: Floats) -> tuple[PopulationModel, Modes]:
        population, plan, warm_start = self._population(hessian), self.members.plan, self.optimum.at.warm_start
        if not plan.nested:
            return population, Modes.from_warm_start(warm_start, self.likelihood.rows, self.members.included)
        population.plots = Plots.none(plan.plot_column, plan.nested, len(population.terms))
        modes, _ = modes_in_plots(self.likelihood, population, warm_start)
        population.plots = modes.plots
        return population, modes

    def plausible(self, outsiders: np.ndarray) -> np.ndarray:
        """Which of these series the population could well have given."""
        if not outsiders.any():
            return outsiders
        members, whole = self.members, self.likelihood
        outsiders = outsiders & design.is_describable(self._covariates, members.included)
        if members.plan.nested:
            outsiders &= members.plan.plot_labels != ""
        others = one_group(members.plan, members.chunks, outsiders, members.workers)
        likelihood = Likelihood(others, whole.terms, whole.design, whole.reference, whole.reach)
        population, _ = self._population_and_modes(np.eye(whole.size))
        modes, warm_start = outside_modes(likelihood, population)
        chi_square = warm_start[whole.rows.chi_square - whole.rows.warm_start.start]
        # One that scatters more than the rest still belongs, if the population's curve follows it better than a level.
        allowed = special.chdtri(members.row(members.rows.points), _IMPLAUSIBLE)
        is_followed = chi_square < np.fmax(allowed, _chi_square_of_level(members, population))
        # Among many readings, that sum would hide a deviation that no member could have.
        distances = Conditional(population, modes, whole.design).distances
        return outsiders & is_followed & (distances < special.chdtri(len(population.random), _IMPLAUSIBLE))

    def _look_for_better_modes(self) -> None:
        """The search has followed each series' mode from the start, and a better one may have come up since."""
        at, likelihood = self.optimum.at, self.likelihood
        given, followed = likelihood.at_modes(at)
        afresh, _ = likelihood.of_active(given, likelihood.cold_start(), self.members.included)
        cost = likelihood.rows.penalised_cost - likelihood.rows.warm_start.start
        better = afresh[cost] < followed[cost] - _ROUGH
        if better.any():
            warm_start = at.warm_start.copy()
            warm_start[: len(afresh), better] = afresh[:, better]
            self.optimum = maximise(likelihood, self._again(warm_start), self.bounds)

    def conclude(self) -> tuple[PopulationModel, Modes]:
        """The population with its errors and status. Its cautions need each series' results, so `record` adds them."""
        self._look_for_better_modes()
        self.optimum, hessian = confirm(self.likelihood, self.optimum, self.bounds)
        if not self.members.plan.is_mixed:
            self.optimum = pooled.polished(self.likelihood, self.optimum, self.bounds, hessian)
        population, modes = self._population_and_modes(hessian)
        if population.is_pooled:
            pooled.allow_for_estimates(population, self.likelihood, self.optimum.at, self.bounds)
        strata.share_errors(population, modes, self.likelihood.design)
        evidence = verdict.Evidence(population, self.likelihood, self.optimum, self.bounds, self._starts.units)
        population.status, population.problems = verdict.judge(evidence)
        return population, modes

    def record(self) -> MixedSolution:
        (population, modes), members = self.conclude(), self.members
        results = MixedResults(members, population, modes, self.likelihood.design)
        plan, estimates = results.finish()
        if members.plan.model.is_time_course:  # among trees, a pattern is a poor shape
            population.serial_correlation = results.serial_correlation()
        outliers = verdict.is_outlier(population, Conditional(population, modes, self.likelihood.design).distances)
        population.cautions = (
            *(pooled.cautions(population, modes) if population.is_pooled else ()),
            *verdict.cautions(population, self._ids(~members.included & ~is_blank(self._data)), self._ids(outliers)),
            *verdict.about_plateau(members, estimates),
            *clustering.about_groupings(population, modes, self.likelihood.design, self._data),
        )

        cohort = Cohort(
            self._data,
            members.plan,
            members.included,
            estimates.refine,
            self._starts.scales,
            self.likelihood.reach,
            np.array(self.bounds),
        )
        return MixedSolution(self._data, plan, estimates, self._separate.parallelism, population, cohort, modes, False)

    def _ids(self, chosen: np.ndarray) -> np.ndarray:
        return self._data.ids[chosen] if self._data.named else np.flatnonzero(chosen).astype(str)

    def _population(self, hessian: Floats) -> PopulationModel:
        likelihood, members, at = self.likelihood, self.members, self.optimum.at
        log_jacobian, *checksum = _sums_over_readings(members)
        return PopulationModel(
            model=members.plan.model.name,
            links=dict(zip(likelihood.law.names, likelihood.law.links, strict=True)),
            random=members.plan.random,
            terms=tuple(likelihood.terms),
            levels=design.levels_by_column(self._covariates, members.included),
            has_power=likelihood.rows.has_power,
            setting=repr([members.plan.readings, members.plan.options.t0, members.plan.options.baseline]),
            reference=likelihood.reference,
            estimates=at.estimates[0],
            estimates_covariance=inverse(hessian[None], self.bounds.active(at))[0],
            loglik=log_jacobian - float(at.cost[0]),
            n_series=int(members.sizes[0]),
            n_points=self._points,
            checksum=(checksum[0], checksum[1]),
            has_serial=likelihood.rows.has_serial,
            short_gap=float(self._starts.short_gap),
        )


def _curvature_from_sample(few: Likelihood, at: Evaluation, whole: Likelihood) -> Floats | None:
    """Serial noise puts a ridge along sigma and the range, which Fisher's information for one level overrates. The
    true Hessian of a small sample costs little, and saves a third of the steps on all the series."""
    times = whole.members.sizes[0] / few.members.sizes[0]
    if not whole.rows.has_serial or whole.members.plan.options.nested or few.size != whole.size or times < _MANY_TIMES:
        return None
    hessian = few.hessian(at)
    is_peak = np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 0
    return times * hessian[None] if is_peak else None


def _chi_square_of_level(members: Members, population: PopulationModel) -> Floats:
    """Of each series' readings about their mean, in the population's noise."""
    estimates, size = population.estimates, members.row(members.rows.sizes[0])
    noise = population.sigma_of(estimates) * size ** population.power_of(estimates)
    return members.row(members.rows.tss) / noise**2


def _sums_over_readings(members: Members) -> list[float]:
    """What weights and a log scale add to the log-likelihood, which makes it that of the readings as they were given;
    and the sums of the times and of the readings that count."""
    plan, each = members.plan, np.zeros((3, len(members.group)))
    for chunk in members.chunks:
        t, y = np.broadcast_arrays(chunk.block.t, chunk.block.y[..., 0])
        seen = counted_readings(plan, chunk.block)
        jacobian = np.log(chunk.block.y[..., 1]) if plan.readings.weighted else 0.0
        if plan.readings.log_scale:
            jacobian = jacobian - np.log(y)
        given = y + chunk.table[members.rows.subtracted[0]][:, None]
        for k, values in enumerate((jacobian, t, given)):
            each[k, chunk.which] = np.where(seen, values, 0.0).cumsum(axis=1)[:, -1]  # padding changes no bit
    return [float(members.total(row)[0]) for row in each]
