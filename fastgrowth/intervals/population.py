"""A population's figures with their intervals, and the comparison of two populations."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
lazy from scipy import special

from ..errors import InputError
from ..populations.mixed.design import Term
from ..populations.mixed.population import PopulationModel
from ..populations.shared.evidence import p_text
from ..series.rows import Floats
from ..student import t_interval, t_multiple
from ..summary import Summary

_DIFFERENCE = 1e-4  # in standard errors, for the delta method
_WIDEST = 5.0  # a spread's logarithm or a correlation's z with a larger error is at its limit, and has no interval
SIGNIFICANT = 0.05  # the customary level, at which the comparison's sentence prefers the larger model
CLEAR_AIC = 2.0  # a smaller difference in AIC is customarily taken for none
_SAME_SUM = 1e-12  # sums of the same readings differ by no more than rounding
_SHORT_OF_MAXIMUM = 0.1  # in log-likelihood: a model that contains another cannot truly be worse by this


@dataclass
class _Quantity:
    kind: str
    name: str
    of: Callable[[Floats], Floats]  # from the estimates, or from rows of them
    # To and from the scale on which its error is nearly symmetric.
    onto: Callable[[Floats], Floats] = np.asarray
    back: Callable[[Floats], Floats] = np.asarray
    shortfall: float = 1.0  # the factor by which covariates make a spread too small, and its error with it
    df: float | None = None  # on which it is known, if not those of all the readings
    plots: tuple[int, float] | None = None  # for a spread between plots: their number, and what its terms leave of that


def _variations(population: PopulationModel) -> list[_Quantity]:
    """The spreads, the correlations and the noise."""
    left = {name: float(population.df_of(name)) for name in population.random}
    found = _spreads(population.covariance_of, population.n_series, left, "")
    if (plots := population.plots) is not None:
        left = {name: population.plots_df_of(name) for name in population.nested}
        found = _spreads(population.nested_covariance_of, len(plots), left, f"|{plots.column}") + found
    found.append(_Quantity("noise", "sigma", population.sigma_of, np.log, np.exp))
    if population.has_power:
        found.append(_Quantity("noise", "power", population.power_of))
    return found


def _spreads(
    covariance: Callable[[Floats], Floats], count: int, left: dict[str, float], suffix: str
) -> list[_Quantity]:
    """And their correlations, among `count` series or plots. Each parameter's terms have `left` it so many."""

    def spread(k: int) -> Callable[[Floats], Floats]:
        return lambda estimates: np.sqrt(covariance(estimates)[..., k, k])

    def correlation(i: int, j: int) -> Callable[[Floats], Floats]:
        return lambda x: np.clip(covariance(x)[..., i, j] / (spread(i)(x) * spread(j)(x)), -1, 1)

    found, df = [], min(left.values(), default=None)
    for k, name in enumerate(left):
        # Each effect takes up one member's worth of the variation, and maximum likelihood does not allow for that.
        shortfall = float(np.sqrt((count - 1) / left[name]))
        plots = (count, left[name]) if suffix else None
        found.append(_Quantity("spread", f"sd({name}{suffix})", spread(k), np.log, np.exp, shortfall, df, plots))
    for (i, first), (j, second) in combinations(enumerate(left), 2):
        name = f"cor({first},{second}{suffix})"
        found.append(_Quantity("correlation", name, correlation(i, j), np.arctanh, np.tanh, df=df))
    return found


def _serial_rows(population: PopulationModel, level: float, draws: Floats | None) -> list[dict[str, Any]]:
    """The noise's correlation at one unit of time, and the time in which it halves. The first may round to 0 or 1 in
    an awkward unit, so its interval comes from the second's."""
    quantity = _Quantity("noise", "half_life", lambda x: np.log(2) * population.range_of(x), np.log, np.exp)
    half_life: dict[str, Any] = _variation_row(population, quantity, level, draws)
    if not half_life["stderr"] > 0:  # it is at a bound
        half_life |= dict.fromkeys(("stderr", "lower", "upper"), np.nan)
    serial = {name: np.exp2(-1 / half_life[name]) for name in ("estimate", "lower", "upper")}
    # A logarithm cannot reach zero, but the correlation of the nearest readings may lie within its error of that.
    ranges = population.short_gap / population.range_of(population.estimates)
    if ranges * np.log(half_life["upper"] / half_life["estimate"]) > 1:
        serial["lower"] = half_life["lower"] = 0.0
    serial["stderr"] = half_life["stderr"] * serial["estimate"] * np.log(2) / half_life["estimate"] ** 2
    return [{"kind": "noise", "name": "serial", **serial}, half_life]


@np.errstate(all="ignore")
def population_table(population: PopulationModel, level: float, draws: Floats | None = None) -> Summary:
    """A row for each figure, which docs/mixed.md describes. With a bootstrap's `draws`, the errors are theirs."""
    if draws is not None:
        draws = draws[~np.isnan(draws).any(axis=1)]
    rows = [_fixed_row(population, k, level, draws) for k in range(len(population.terms))]
    rows += [_variation_row(population, each, level, draws) for each in _variations(population)]
    if population.has_serial:
        rows += _serial_rows(population, level, draws)
    totals = {"loglik": population.loglik, "aic": population.aic}
    totals |= {"n_series": population.n_series, "n_points": population.n_points}
    if population.plots is not None:
        totals["n_plots"] = len(population.plots)
    rows += [{"kind": "fit", "name": name, "estimate": float(value)} for name, value in totals.items()]

    def texts(name: str) -> np.ndarray:
        return np.array([row.get(name, "") for row in rows], dtype=object)

    numbers = ("estimate", "stderr", "lower", "upper", "natural", "natural_lower", "natural_upper", "p_value", "df")
    columns = {name: np.array([row.get(name, np.nan) for row in rows], float) for name in numbers}
    title = f"{population.model} {population.kind} of {members_of(population)} and {population.n_points:,} readings"
    return Summary(title, {name: texts(name) for name in ("kind", "name", "scale")}, columns)


def members_of(population: PopulationModel) -> str:
    plots, series = population.plots, f"{population.n_series:,} series"
    return series if plots is None else f"{series} in {len(plots):,} levels of {plots.column}"


def plots_table(population: PopulationModel) -> Summary:
    """Each plot's most probable deviations, with errors that allow for what is not known of the fixed effects."""
    plots = population.plots
    assert plots is not None
    passed_on = (plots.slopes @ population.fixed_covariance * plots.slopes).sum(axis=2)
    errors = np.sqrt(np.einsum("pkk->pk", plots.covariances) + passed_on)
    columns: dict[str, np.ndarray] = {"n_series": plots.sizes}
    for k, name in enumerate(plots.parameters):
        columns |= {f"{name}_deviation": plots.deviations[:, k], f"{name}_deviation_se": errors[:, k]}
    return Summary(f"Deviations by {plots.column}", {plots.column: np.array(plots.labels, dtype=object)}, columns)


def _fixed_row(population: PopulationModel, k: int, level: float, draws: Floats | None) -> dict[str, object]:
    term, estimate = population.terms[k], population.estimates[k]
    if draws is None:
        error, (df, widening) = np.sqrt(population.estimates_covariance[k, k]), population.footing_of(term)
    else:
        error, df, widening = _deviation(draws[:, k]), population.top_df, 1.0
    ends = t_interval(estimate, widening * error, df, level)
    p_value = 2 * special.stdtr(df, -abs(estimate) / (widening * error))
    if draws is not None and population.is_pooled and len(draws):
        ends, p_value = _by_percentiles(draws[:, k], level)
    natural = _natural(population, term, np.array([estimate, *ends]))
    scale = population.links[term.parameter].label(term.parameter)
    row: dict[str, object] = {"kind": "fixed", "name": term.name, "scale": scale}
    row |= {"estimate": estimate, "stderr": error, "lower": ends[0], "upper": ends[1], "df": df}
    row |= dict(zip(("natural", "natural_lower", "natural_upper"), natural, strict=True))
    if term.column is not None:
        row["p_value"] = p_value
    return row


def _by_percentiles(draws: Floats, level: float) -> tuple[tuple[float, float], float]:
    """An interval, and the p-value of zero. Where few readings are near the plateau some refits stray far, and a
    standard deviation would speak for those alone."""
    beyond = min((draws <= 0).sum(), (draws >= 0).sum())
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2])
    return (low, high), min(2 * (beyond + 1) / (len(draws) + 1), 1.0)


def _natural(population: PopulationModel, term: Term, values: Floats) -> Floats:
    """An intercept as the parameter itself, and an effect as a factor or, with no link, as a difference."""
    link = population.links[term.parameter]
    if term.column is None or link.is_identity:
        return link.natural(values)
    return np.exp(values)


def _deviation(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else np.nan


def _variation_row(
    population: PopulationModel, quantity: _Quantity, level: float, draws: Floats | None
) -> dict[str, Any]:
    estimate = quantity.of(population.estimates)
    df = quantity.df or population.n_points
    if draws is not None and population.nested:  # all that is resampled is then known only from the plots
        df = population.top_df
    reach = np.array([-1, 1]) * t_multiple(df, level)
    if draws is None:
        error, symmetric = (_delta_error(population, f) for f in (quantity.of, lambda x: quantity.onto(quantity.of(x))))
        ends = quantity.back(quantity.onto(estimate * quantity.shortfall) + reach * symmetric * quantity.shortfall)
        if quantity.plots:
            ends = _ends_between_plots(estimate, error, *quantity.plots, level)
        if not symmetric < _WIDEST:
            error, ends = np.nan, np.full(2, np.nan)
    else:
        values = quantity.of(draws)
        error = _deviation(values)
        ends = np.quantile(values, special.ndtr(reach)) if len(values) else np.full(2, np.nan)
        ends *= quantity.shortfall**2  # the draws fall short of the estimate as that does of the truth
        if population.nested:  # resamples of a dozen plots vary too little: alone, they cover a spread 4 times in 5
            modelled = _variation_row(population, quantity, level, None)
            ends = np.array([np.fmin(ends[0], modelled["lower"]), np.fmax(ends[1], modelled["upper"])])
    row = {"kind": quantity.kind, "name": quantity.name, "estimate": estimate}
    return row | {"stderr": error, "lower": ends[0], "upper": ends[1]}


def _ends_between_plots(spread: Floats, error: float, count: int, df: float, level: float) -> Floats:
    """What is seen to vary is the spread's variance plus that which each plot's series give its mean. That total has
    a chi-square distribution (Williams, Biometrika 49, 1962), so a spread that the series nearly hide may be zero, but
    is not huge. The total's size follows from its error, as for any variance of `count` normal values."""
    total = np.maximum(2 * spread * error * np.sqrt(count / 2), spread**2)
    ends = total * count / special.chdtri(df, [(1 - level) / 2, (1 + level) / 2])
    return np.sqrt(np.maximum(ends - (total - spread**2), 0.0))


def _delta_error(population: PopulationModel, function: Callable[[Floats], Floats]) -> float:
    covariance, estimates = population.estimates_covariance, population.estimates
    steps = _DIFFERENCE * np.sqrt(np.diag(covariance))
    changes = function(estimates + np.diag(steps)) - function(estimates)
    slopes = np.where(steps > 0, changes / steps, 0.0)
    return float(np.sqrt(slopes @ covariance @ slopes))


def compared(first: PopulationModel, second: PopulationModel) -> Summary:
    """Their AIC and, if one is a special case of the other, the likelihood-ratio test."""
    _check_same_readings(first, second)
    pair, names = (first, second), ("first", "second")
    smaller, larger = sorted(range(2), key=lambda k: len(pair[k].estimates))
    extra = len(pair[larger].estimates) - len(pair[smaller].estimates)
    ratio = 2 * (pair[larger].loglik - pair[smaller].loglik)
    p_value = _p_value(pair[smaller], pair[larger], ratio, extra)
    best = int(second.aic < first.aic)
    columns = {
        "model": np.array(list(map(_described, pair)), dtype=object),
        "loglik": np.array([each.loglik for each in pair]),
        "n_estimates": np.array([len(each.estimates) for each in pair]),
        "aic": np.array([each.aic for each in pair]),
        "delta_aic": np.array([each.aic - pair[best].aic for each in pair]),
        "p_value": np.where(np.arange(2) == larger, p_value, np.nan),
        "status": np.array([each.status for each in pair], dtype=object),
        "note": np.full(2, "", dtype=object),
    }
    gap = abs(first.aic - second.aic)
    columns["note"][best] = f"Its AIC is lower by {gap:.1f}" + (
        "." if gap >= CLEAR_AIC else ", which is too little to choose by."
    )
    if not np.isnan(p_value):
        verdict = "fits better than chance explains" if p_value < SIGNIFICANT else "fits no better than chance explains"
        test = f"likelihood ratio {max(ratio, 0):.1f} on {extra} more estimate(s), {p_text(p_value)}"
        columns["note"][larger] = (
            f"{columns['note'][larger]} It contains the {names[smaller]}, and {verdict} ({test}).".strip()
        )
    labels = {"fit": np.array(names, dtype=object)}
    kinds = f"{first.kind}s" if first.kind == second.kind else "models"
    return Summary(f"Two {kinds} of the same {first.n_series:,} series", labels, columns)


def _check_same_readings(first: PopulationModel, second: PopulationModel) -> None:
    same_counts = (first.n_series, first.n_points) == (second.n_series, second.n_points)
    if not (same_counts and np.allclose(first.checksum, second.checksum, rtol=_SAME_SUM, atol=0)):
        counts = " and ".join(f"{each.n_points:,} in {each.n_series:,} series" for each in (first, second))
        raise InputError(f"the two fits are of different readings ({counts}), so their likelihoods cannot be compared.")


def _p_value(smaller: PopulationModel, larger: PopulationModel, ratio: float, extra: int) -> float:
    is_nested = (
        (smaller.model, smaller.setting) == (larger.model, larger.setting)
        and set(smaller.terms) <= set(larger.terms)
        and set(smaller.random) <= set(larger.random)
        and _has_plots_of(larger, smaller)
        and smaller.has_power <= larger.has_power
        and smaller.has_serial <= larger.has_serial
    )
    if not is_nested or extra == 0 or ratio < -2 * _SHORT_OF_MAXIMUM:
        return np.nan
    ratio = max(ratio, 0.0)
    if larger.is_pooled:  # the F test of the extra sum of squares, as in R's anova of two nls fits
        df = larger.residual_df
        return float(special.fdtrc(extra, df, np.expm1(ratio / larger.n_points) * df / extra))
    if _variances(larger) == _variances(smaller):
        return _tail(smaller, larger, ratio, extra)
    # A spread or a serial correlation cannot go under zero, so half the time it adds nothing (Stram and Lee,
    # Biometrics 50, 1994).
    return 0.5 * (_tail(smaller, larger, ratio, extra) + _tail(smaller, larger, ratio, extra - 1))


def _has_plots_of(larger: PopulationModel, smaller: PopulationModel) -> bool:
    few, many = smaller.plots, larger.plots
    if few is None or many is None:
        return few is None
    return (few.column, few.labels) == (many.column, many.labels) and set(few.parameters) <= set(many.parameters)


def _variances(population: PopulationModel) -> int:
    """How many of its estimates cannot go under zero."""
    return len(population.random) + len(population.nested) + population.has_serial


def _tail(smaller: PopulationModel, larger: PopulationModel, ratio: float, extra: int) -> float:
    """The chance of so large a likelihood ratio from `extra` needless estimates.

    Effects on random parameters are known from the series or the plots, which may be few. The ratio is then -n ln of
    Wilks' lambda in an analysis of variance of the parameters of those n, which is referred to Rao's F (Linear
    Statistical Inference and Its Applications, 1973). Any other estimates are counted with the effects that are known
    from the fewest, which errs on the safe side.
    """
    varying = {*larger.random, *larger.nested}
    added = [term for term in larger.terms if term not in smaller.terms and term.parameter in varying]
    if not added:
        return float(special.chdtrc(extra, ratio))
    tested, columns = {term.parameter for term in added}, {term.column for term in added}
    # A random parameter that is free of these columns acts as one more covariate, through its correlation.
    least = min(map(larger.footing_of, added))
    peers = larger.nested if larger.plots is not None and least.df < len(larger.plots) else larger.random
    free = set(peers) - {term.parameter for term in larger.terms if term.column in columns}
    df, count = max(least.df - len(free), len(tested)), least.df * least.widening**2
    p, q = len(tested), extra / len(tested)
    root = np.sqrt((extra**2 - 4) / (p**2 + q**2 - 5)) if min(p, q) > 1 else 1.0
    denominator_df = root * (df - (p - q + 1) / 2) - (extra - 2) / 2
    f = np.expm1(ratio / (count * root)) * denominator_df / extra
    return float(special.fdtrc(extra, denominator_df, f))


def _described(population: PopulationModel) -> str:
    effects = dict.fromkeys(f"{term.parameter}:{term.column}" for term in population.terms if term.column)
    parts = [population.model, *[f"random {','.join(population.random)}"] * bool(population.random), *effects]
    if population.plots is not None:
        parts.append(f"nested {population.plots.column}={','.join(population.nested)}")
    return ", ".join(parts + ["power noise"] * population.has_power + ["serial noise"] * population.has_serial)
