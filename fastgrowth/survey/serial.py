"""Whether neighbouring residuals are alike. It is plain arithmetic, so it serves in the lanes and on arrays alike.

The statistic is the lag-one autocorrelation, which is one less half of Durbin and Watson's d (Biometrika 37, 1950).
Each caller has its own threshold, since a false alarm costs each something else.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.maths import Number, sqrt


class SerialSums(NamedTuple):
    products: Number  # of each residual and the one before
    squares: Number
    points: Number

    @classmethod
    def of(cls, residuals: np.ndarray) -> SerialSums:
        """Of an array with the series on its first axis and the readings on its second, followed by NaN. In the lanes,
        `kernels.cost.LaggedProducts` adds up the same."""
        return cls(_total(residuals[:, 1:] * residuals[:, :-1]), _total(residuals**2), _total(~np.isnan(residuals)))

    def autocorrelation(self, parameters: Number = 0.0) -> Number:
        """Each fitted parameter takes about 1/n off the correlation of the noise, which is put back."""
        return self.products / self.squares + parameters / self.points

    def score(self, parameters: Number = 0.0) -> Number:
        """The autocorrelation in standard errors: about standard normal if the noise is independent."""
        return self.autocorrelation(parameters) * sqrt(self.points)


def variance_inflation(autocorrelation: Number) -> Number:
    """The factor by which first-order autoregressive noise raises the variance of a mean (Bartlett, J. R. Stat. Soc.
    98, 1935)."""
    return (1.0 + autocorrelation) / (1.0 - autocorrelation)


def _total(x: np.ndarray) -> np.ndarray:
    """Of each series' numbers, in order, so that the padding of a chunk changes no bit."""
    return np.nancumsum(np.pad(x.reshape(len(x), -1), ((0, 0), (1, 0))), axis=1)[:, -1]
