"""Second opinions: the same series fitted without their spikes, or by the spline."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..figures.curves import curves_of
from ..figures.derived import figures_of
from ..fitting.batch import CHUNK_POINTS, CHUNK_SERIES, fit_all
from ..fitting.planning import USUAL_MAX_STEPS, Plan, make_plan
from ..fitting.prediction import predict
from ..fitting.solution import Solution
from ..kernels import poisson
from ..models.spline import SPLINE
from ..series.dataset import Dataset, replaced
from ..series.rows import Floats, Indices, Rows, as_floats, chunks
from ..series.workers import Parallelism
from ..smoothing.batch import smooth_all
from ..smoothing.solution import SplineSolution
from .measuring import DrawnChunk
from .of_spline import is_steepest_at_limit

_RATE = "max_specific_rate"
_SMOOTHED_AT_ONCE = 1 << 14  # series, to bound the memory of their splines


class Suspects(NamedTuple):
    """Readings that stand out from their neighbours, end to end in the order of their series."""

    series: Indices
    places: Indices  # in the series' row
    t: Floats
    y: Floats  # as read
    weights: Floats


class Despiked(NamedTuple):
    before: Solution
    after: Solution
    distance: Floats  # of each series' worst suspect from the curve that is fitted without them, in its noise
    time: Floats  # of that reading


def despiked(solution: Solution) -> Despiked:
    """Each series fitted alone, with its suspect readings and without. Every series must have some."""
    data, suspects = _as_fitted(solution), _suspects(solution)
    plan = _alone(solution.plan).but(t0=solution.t0)
    values = as_floats(data.y.values).copy()
    if data.y.edges is None:
        values[suspects.series, suspects.places] = np.nan
    else:
        values[data.y.edges[suspects.series] + suspects.places] = np.nan
    quietly = Parallelism(solution.parallelism.n_jobs, False)
    after = fit_all(replaced(data, y=Rows(values, len(data), data.y.edges)), plan, quietly)
    before = solution if solution.is_separate else fit_all(data, plan, quietly)

    edges = np.searchsorted(suspects.series, np.arange(len(data) + 1))
    distances = _distances(after, suspects, edges)
    worst = np.lexsort((distances, suspects.series))[edges[1:] - 1]
    return Despiked(before, after, distances[worst], suspects.t[worst])


def smoothed_rates(solution: Solution, which: Indices) -> tuple[Floats, Floats]:
    """The spline's greatest specific rate and its error, from the same readings on the same baseline. NaN for the
    series that are not among `which`, and where a detection limit hides that rate."""
    rates, errors = np.full((2, len(solution)), np.nan)
    for some in _pieces(which):
        fits = solution.take(some)
        smoothed = _smoothed(fits, fits.data)
        figures, is_hidden = figures_of(smoothed), is_steepest_at_limit(smoothed.splines)
        rates[some], errors[some] = np.where(is_hidden, np.nan, [figures.values[_RATE], figures.errors[_RATE]])
    return rates, errors


def smoothed_rates_of_law(solution: Solution, which: Indices) -> Floats:
    """What the spline's rate would be if the law were true: it is given the law's curve, with the readings' noise."""
    rates = np.full(len(solution), np.nan)
    for some in _pieces(which):
        fits = solution.take(some)
        smoothed = _smoothed(fits, fits.data)
        data, level = smoothed.data, np.repeat(fits.baseline_levels[:, 0], fits.data.y.lengths)
        law, smooth = (curves_of(each).predict(data.t)[0].values.ravel() for each in (fits, smoothed))
        y = as_floats(data.y.values).ravel()
        if fits.plan.readings.log_scale:
            made = level + (law - level) * (y - level) / (smooth - level)
        else:
            made = law + (y - smooth)
        made_data = replaced(data, y=Rows(made.reshape(data.y.values.shape), len(data), data.y.edges))
        rates[some] = figures_of(_smoothed(fits, made_data)).values[_RATE]
    return rates


def _pieces(which: Indices) -> list[Indices]:
    return [which[at : at + _SMOOTHED_AT_ONCE] for at in range(0, len(which), _SMOOTHED_AT_ONCE)]


def _smoothed(fits: Solution, data: Dataset) -> SplineSolution:
    options = fits.plan.options
    plan = make_plan(SPLINE, data, baseline=fits.baseline_levels[:, 0], scale=options.scale, window=options.window)
    plan = plan.but(detection_limit=options.detection_limit)
    return smooth_all(data, plan, Parallelism(fits.parallelism.n_jobs, False))


def _as_fitted(solution: Solution) -> Dataset:
    return solution.data if solution.plan.stand_ins is None else solution.plan.stand_ins


def _alone(plan: Plan) -> Plan:
    """For each series by itself, by the quickest method."""
    return replace(plan.alone().but(method="lm", max_steps=USUAL_MAX_STEPS["lm"]), stand_ins=None)


def _suspects(solution: Solution) -> Suspects:
    parts, everyone = [], np.arange(len(solution))
    for which in chunks(solution.data.y, CHUNK_SERIES, CHUNK_POINTS):
        drawn = DrawnChunk.of(solution, which)
        data = drawn.chunk.prepare()
        t, read, _ = data.block
        series, at = np.nonzero(abs(drawn.diagnosed(data, 0, despiked=True)[1] - read[..., 0]) > 0)
        places = at if data.order is None else np.broadcast_to(data.order, read.shape[:2])[series, at]
        weights = read[series, at, 1] if solution.plan.readings.weighted else np.ones(len(at))
        times = np.broadcast_to(t, read.shape[:2])[series, at]
        parts.append((everyone[which][series], places, times, read[series, at, 0], weights))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    found = Suspects(*(column[np.argsort(columns[0], kind="stable")] for column in columns))
    return found._replace(y=found.y + solution.estimates.subtracted[0, found.series])


def _distances(after: Solution, suspects: Suspects, edges: Indices) -> Floats:
    """Infinite where the series does not grow without its suspects."""
    baseline = after.estimates.subtracted[0, suspects.series]
    drawn, _ = predict(after, Rows(suspects.t, len(after), edges), as_fitted=True)
    read, curve = suspects.y - baseline, drawn.values - baseline
    off = np.log(read / curve) if after.plan.readings.log_scale else read - curve
    if after.plan.readings.counts:
        off = poisson.signed_root(read, curve)
    distances = abs(off) * suspects.weights / after.estimates.noise[suspects.series]
    return np.where(after.status[suspects.series] == "no_growth", np.inf, np.nan_to_num(distances))
