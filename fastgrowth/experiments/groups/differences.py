"""The difference between two groups' means, and its standard error, by whichever test their replicates allow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
lazy from scipy import special

from ...series.rows import Floats
from . import welch
from .replicates import Replicates, spreads

SPREADS = ("auto", "pooled", "separate")
ONE_CURVE = "The interval is from the points of one curve alone, and leaves out the variation between replicates."
_ONE_REPLICATE = "One side has one replicate. The interval leaves out its own variation, and takes the other side's."
_TOO_FEW_REPLICATES = 2  # with so few, Welch's test finds almost nothing, so the spread must be pooled
_FEW_REPLICATES = 4  # up to so many it misses much, so the spread is pooled if it looks the same in all groups
# Bartlett's p-value under which it does not. That test is weak with few replicates: at 0.1, one erratic group in six
# still brought 9% of false findings.
_UNEVEN = 0.3
_ROUNDING = 1e-9  # values that differ by a smaller share are one value


class Difference(NamedTuple):
    estimate: float = np.nan
    error: float = np.nan
    df: float = np.nan
    sides: tuple[int, int] | None = None  # each group's degrees of freedom, if this is Welch's test
    note: str = ""
    is_pooled: bool = False


class Pool(NamedTuple):
    """The variance of one replicate, from several groups."""

    variances: Floats  # of each group
    dfs: Floats

    @classmethod
    def of(cls, groups: Sequence[Replicates], ratio: bool) -> Pool:
        """A group whose series all have one value, as at a bound, says nothing of the spread."""
        variances, dfs = [], []
        for group in groups:
            if len(group.values) > 1 and (group.values.min() > 0 or not ratio):
                variance = spreads([group], logs=ratio)[0][0]
                if not is_nothing(np.sqrt(variance), _magnitudes([group], ratio)):
                    variances.append(variance)
                    dfs.append(len(group.values) - 1)
        return cls(np.array(variances), np.array(dfs))

    @property
    def df(self) -> int:
        return int(self.dfs.sum())

    @property
    def variance(self) -> float:
        return float(self.variances @ self.dfs / self.df) if self.df else 0.0

    @property
    def evenness(self) -> float:
        """The p-value of Bartlett's test that two or more groups have one variance (Proc. R. Soc. A 160, 1937)."""
        others = len(self.dfs) - 1
        correction = 1 + ((1 / self.dfs).sum() - 1 / self.df) / (3 * others)
        return float(special.chdtrc(others, self.dfs @ np.log(self.variance / self.variances) / correction))

    def suits(self, replicates: int) -> bool:
        """Whether a comparison whose smaller side has so many replicates is better off with the pool."""
        if replicates <= _TOO_FEW_REPLICATES:
            return True
        has_other_groups = len(self.dfs) > 2
        return replicates <= _FEW_REPLICATES and has_other_groups and self.evenness > _UNEVEN


def is_nothing(error: float, values: Floats) -> bool:
    return bool(error <= _ROUNDING * abs(values).max(initial=0.0))


def _magnitudes(groups: Sequence[Replicates], ratio: bool) -> Floats:
    """What rounding is measured against. An error in a logarithm is already a share."""
    return np.ones(1) if ratio else np.concatenate([group.values for group in groups])


def difference(group: Replicates, base: Replicates, ratio: bool, spread: str, pool: Pool) -> Difference:
    """Of the means or, for a `ratio`, of the means of the logarithms."""
    both = (group, base)
    if not (len(group.values) and len(base.values)):
        return Difference(note="One side has no value to compare.")
    if ratio and min(each.values.min() for each in both) <= 0:
        return Difference(note="A ratio needs values above zero: ask for a difference.")
    pair = _Pair(group, base, ratio)
    wants_pool = spread == "pooled" or (spread == "auto" and pool.suits(pair.counts.min()))
    if wants_pool and pool.df:
        return pair.with_pooled_spread(pool)
    return pair.with_separate_spreads()


class _Pair:
    def __init__(self, group: Replicates, base: Replicates, ratio: bool) -> None:
        self.both, self.ratio = (group, base), ratio
        values = [np.log(each.values) if ratio else each.values for each in self.both]
        self.estimate = values[0].mean() - values[1].mean()
        self.counts = np.array([len(each) for each in values])
        # Of each side's first curve, from its own points. It is all that a side with one replicate has.
        self.of_curves = np.array([(each.errors[0] / (each.values[0] if ratio else 1)) ** 2 for each in self.both])
        self.variances, self.shared_variance = spreads(self.both, logs=ratio)

    def with_pooled_spread(self, pool: Pool) -> Difference:
        """Student's test. A pair that varies more than the pool keeps its own spread, which halves the false
        findings that one erratic group would cause."""
        common = max(pool.variance, Pool.of(self.both, self.ratio).variance)
        variances = np.where(self.counts == 1, np.fmax(common, self.of_curves), common)
        error = np.sqrt((variances / self.counts).sum() + self.shared_variance)
        return Difference(self.estimate, error, pool.df, is_pooled=True)

    def with_separate_spreads(self) -> Difference:
        scatter = np.nansum(self.variances) + self.shared_variance if self.counts.max() > 1 else self.of_curves.sum()
        if np.isnan(scatter) or is_nothing(np.sqrt(scatter), _magnitudes(self.both, self.ratio)):
            note = "The values do not vary between series, so there is nothing to test against."
            return Difference(self.estimate, note=note)
        if self.counts.max() == 1:
            return self._of_two_curves()
        if self.counts.min() == 1:
            return self._of_one_curve_and_a_group()
        return self._by_welch()

    def _of_two_curves(self) -> Difference:
        first_df, second_df = (max(each.curve_df[0], 1) for each in self.both)
        df = welch.satterthwaite_df(self.of_curves[0], self.of_curves[1], first_df, second_df)
        note = ONE_CURVE.replace("one curve", "two curves")
        return Difference(self.estimate, np.sqrt(self.of_curves.sum()), float(df), note=note)

    def _of_one_curve_and_a_group(self) -> Difference:
        spread, count = self.variances[self.counts.argmax()], self.counts.max()
        variance = spread / count + max(spread, self.of_curves[self.counts.argmin()]) + self.shared_variance
        return Difference(self.estimate, np.sqrt(variance), count - 1, note=_ONE_REPLICATE)

    def _by_welch(self) -> Difference:
        first, second = self.variances / self.counts + self.shared_variance / 2
        sides = int(self.counts[0] - 1), int(self.counts[1] - 1)
        note = "Two replicates say little of their spread, so the interval is very wide." if min(sides) == 1 else ""
        df = float(welch.satterthwaite_df(first, second, *sides))
        return Difference(self.estimate, np.sqrt(first + second), df, sides, note)
