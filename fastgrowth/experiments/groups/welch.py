"""Welch's test (Biometrika 34, 1947), corrected so that it keeps its level with few replicates.

With three replicates and unequal spreads, Welch's test at 1% can reject 1.7% of the time, and an adjustment for many
comparisons leans on just such small levels. So we work out how often a p-value this small would come by chance, for
each ratio of the two groups' spreads, and report the worst case. At 5% it may fall short of that by an eighth, or equal
spreads would reject under 3% of the time.
"""

import functools

import numpy as np
lazy from scipy import special

_LEVELS = np.concatenate([np.geomspace(1e-12, 1e-3, 19), np.geomspace(1.4e-3, 1, 34)])
_ALLOWANCE, _USUAL_LEVEL = 0.14, 0.05  # by this share the worst case may pass that level, and by less a smaller one
_MANY = 30  # degrees of freedom on both sides, from which the plain test is good


def satterthwaite_df(
    first: np.ndarray, second: np.ndarray, first_df: np.ndarray | float, second_df: np.ndarray | float
) -> np.ndarray:
    """The degrees of freedom of the sum of two variances (Satterthwaite, Biometrics Bull. 2, 1946)."""
    share = first / (first + second)
    with np.errstate(divide="ignore"):  # two known variances have infinitely many
        return 1 / (share**2 / first_df + (1 - share) ** 2 / second_df)


@functools.lru_cache(maxsize=256)
def _corrected_levels(first_df: int, second_df: int) -> np.ndarray:
    """What each of `_LEVELS` becomes. The two variances' shares of their sum follow a beta law, apart from its size."""
    if min(first_df, second_df) >= _MANY:
        return _LEVELS
    grid = np.linspace(-14, 14, 113)
    quantile, truth = special.expit(grid), special.expit(np.linspace(-12, 12, 25))[:, None]
    share, weights = special.betaincinv(first_df / 2, second_df / 2, quantile), quantile * (1 - quantile)
    first, second, total = truth * share / first_df, (1 - truth) * (1 - share) / second_df, first_df + second_df
    knots = np.geomspace(min(first_df, second_df), total, 24)
    df, worst = np.log(satterthwaite_df(first, second, first_df, second_df)), []
    for level in _LEVELS[:-1]:
        critical = np.exp(np.interp(df, np.log(knots), np.log(-special.stdtrit(knots, level / 2))))
        worst.append(
            np.average(2 * special.stdtr(total, -critical * np.sqrt(total * (first + second))), 1, weights).max()
        )
    allowance = 1 + _ALLOWANCE * np.minimum(_LEVELS / _USUAL_LEVEL, 1)
    return np.maximum(np.array([*worst, 1.0]) / allowance, _LEVELS)


def size_corrected_p(p: float, first_df: int, second_df: int) -> float:
    levels = _corrected_levels(*sorted((first_df, second_df)))
    return float(p * np.exp(np.interp(np.log(max(p, 1e-300)), np.log(_LEVELS), np.log(levels / _LEVELS))))


def nominal_level(level: float, first_df: int, second_df: int) -> float:
    """The level of the plain test that `size_corrected_p` turns into this one."""
    levels = _corrected_levels(*sorted((first_df, second_df)))
    return float(np.exp(np.interp(np.log(level), np.log(levels), np.log(_LEVELS))))
