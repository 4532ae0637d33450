"""The Poisson likelihood of a count, on floats, arrays or lanes (McCullagh and Nelder, Generalized Linear Models,
1989, chapters 6 and 9)."""

from .maths import Number, at_least, at_most, log1p, sqrt, where

# A curve may reach zero, or pass it on the way to a fit. Under this mean the variance is held, which continues the
# deviance as a steep parabola that leads the search back.
_LEAST_MEAN = 1e-10
_ABOVE_MINUS_ONE = -1.0 + 2.0**-53  # keeps the logarithm finite for a count of zero, which then multiplies it


def variance(mean: Number) -> Number:
    return at_least(mean, _LEAST_MEAN)


def worth(mean: Number) -> Number:
    """A count's weight in the estimate of dispersion. Under a mean of 1 it is nearly always zero, which would pass for
    no scatter, and otherwise has a huge residual."""
    return at_most(variance(mean), 1.0)


def deviance(count: Number, mean: Number) -> Number:
    """Twice the log likelihood that the count loses by having this mean, and not itself. NaN if the mean is."""
    held = variance(mean)
    excess, under, inverse = count - held, held - mean, 1.0 / held
    at_held = 2.0 * (count * log1p(at_least(excess * inverse, _ABOVE_MINUS_ONE)) - excess)
    return at_least(at_held, 0.0) + under * (2.0 * excess + under) * inverse


def signed_root(count: Number, mean: Number) -> Number:
    """The deviance residual, as mean minus count."""
    return where(mean < count, -1.0, 1.0) * sqrt(abs(deviance(count, mean)))
