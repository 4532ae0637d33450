"""Scatter that grows with size, as that of fish about their mean length does. A prediction band must follow it."""

import numpy as np
lazy from scipy import special, stats

from ..fitting.curves import draw
from ..fitting.revisit import FittedChunk
from ..fitting.solution import Solution
from ..series.rows import Floats, Selection
from ..student import t_multiple

# The variance at size x is taken to go as c² + x², with c one of these shares of the greatest size. The last is even.
_EVEN_PARTS = np.array([0.01, 0.02, 0.04, 0.07, 0.12, 0.2, 0.35, 0.6, 1.0, 1e6])
_BEYOND_CHANCE = 5.4  # twice the log of the likelihood ratio, which even scatter passes once in a hundred times
_FEWEST_READINGS = 20  # with fewer, a curve can pass so near the first few that they seem to have no scatter
_TINY, _NEARLY_POISSON = 1e-12, 1e-3  # a negative binomial needs a mean above 0, and a dispersion above 1


@np.errstate(all="ignore")
def scatter_factor(fits: Solution, which: Selection, sizes: Floats) -> Floats | float:
    """The scatter at a row of sizes for each of some series, over that of all its readings. It is 1 where the readings
    do not show that it grows, or the fit has allowed for that itself."""
    plan = fits.plan
    if not fits.is_separate or plan.readings.log_scale or plan.readings.weighted or fits.species > 1:
        return 1.0
    table, data = FittedChunk.of(fits, which).restore()
    read = data.block.y[..., 0]
    curve = np.where(np.isnan(read), np.nan, draw(plan.parameterization, table, data.block.t).reshape(read.shape))
    top, squares = np.fmax.reduce(abs(curve), axis=1)[:, None], (read - curve) ** 2
    deviances = np.array([_deviance(squares, part**2 + (curve / top) ** 2) for part in _EVEN_PARTS])
    even_part = _EVEN_PARTS[np.nan_to_num(deviances).argmin(axis=0)][:, None]
    level = _mean(squares / (even_part**2 + (curve / top) ** 2)) / _mean(squares)
    grows = (deviances[-1] - deviances.min(axis=0) > _BEYOND_CHANCE) & (fits.n_points[which] >= _FEWEST_READINGS)
    return np.where(grows[:, None], np.sqrt(level[:, None]) * np.hypot(even_part, sizes / top), 1.0)


def band_of_counts(curve: Floats, ends: Floats, dispersion: Floats, df: Floats, level: float) -> Floats:
    """The band of a new count, from the two `ends` of the curve's, in a first axis. Its own scatter is that of a
    negative binomial, with tails moved out as Student's are, since the dispersion is an estimate."""
    mean, excess = np.maximum(curve, _TINY), np.maximum(dispersion - 1, _NEARLY_POISSON)
    tail, count = special.ndtr(-t_multiple(df, level)), (mean / excess, 1 / (1 + excess))
    own = np.stack([stats.nbinom.ppf(tail, *count), stats.nbinom.isf(tail, *count)])
    low, high = np.hypot(ends - curve, own - curve)
    return np.maximum([curve - low, curve + high], 0.0)


def _deviance(squares: Floats, variances: Floats) -> Floats:
    """Minus twice the normal log likelihood, less a constant, with the variances known but for a common factor."""
    return (~np.isnan(squares)).sum(axis=1) * (np.log(_mean(squares / variances)) + _mean(np.log(variances)))


def _mean(x: Floats) -> Floats:
    return np.nansum(x, axis=1) / (~np.isnan(x)).sum(axis=1)
