"""Whether counts grew. Their noise is known to be at least Poisson's, which the other rules cannot use: to them a few
zeros and then two ones are a manifold rise, and a rise from 0 to 3 is flicker in the last digit."""

import numpy as np

from ..kernels import poisson
from ..series.rows import Floats
from .growth import DRIFT
from .verdict import Verdict

_BEATS_CHANCE = 10.0  # in deviance. Wherever it is put, a step in level counts gains so much about once in a hundred.


@np.errstate(all="ignore")
def verdict_on_counts(y: Floats, usual: Floats, min_growth: Floats) -> Floats:
    """Amend the `usual` verdicts on rows of counts, by the step up or down that gains the most likelihood."""
    y = np.take_along_axis(y, np.argsort(np.isnan(y), axis=1, kind="stable"), 1)
    gains, before, after = _steps(y)
    least = np.where(np.isnan(min_growth)[:, None], DRIFT * np.fmax(before, after), min_growth[:, None])
    up, down = (np.where(change > least, gains, 0.0).max(axis=1) for change in (after - before, before - after))
    df = (~np.isnan(y)).sum(axis=1) - 2
    enough = _dispersion(y) * df * np.expm1(_BEATS_CHANCE / df)  # more where the dispersion rests on few counts
    rules = [
        (up > enough, Verdict.OK),
        (np.nan_to_num(gains).max(axis=1) < _BEATS_CHANCE, Verdict.FLAT),
        ((down > enough) & (usual != Verdict.OK), Verdict.FALLS),
    ]
    return np.select([holds for holds, _ in rules], [float(verdict) for _, verdict in rules], usual)


def _steps(y: Floats) -> tuple[Floats, Floats, Floats]:
    """For a step after each reading: the deviance that it saves, and its two levels. NaN after the last."""
    counts, sums = (~np.isnan(y)).cumsum(axis=1), np.nancumsum(y, axis=1)
    count, total = counts[:, -1:], sums[:, -1:]
    before, after, mean = sums / counts, (total - sums) / (count - counts), total / count
    return counts * poisson.deviance(before, mean) + (count - counts) * poisson.deviance(after, mean), before, after


def _dispersion(y: Floats) -> Floats:
    """From neighbours: given their sum, the squared difference of two like Poisson counts is that sum on average."""
    ratios = np.diff(y) ** 2 / (y[:, 1:] + y[:, :-1])
    return np.fmax(np.nancumsum(ratios, axis=1)[:, -1] / (~np.isnan(ratios)).sum(axis=1), 1.0)
