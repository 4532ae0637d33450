"""Where a search ended, read from the table once for all the rules that judge it."""

from dataclasses import dataclass

from ...kernels.jet import slope_of, value_of, variables
from ...kernels.lanes import Frame
from ...kernels.linalg import Factors, Matrix, symmetric
from ...kernels.maths import Number, at_least, clip, largest, sqrt, total, where
from ...kernels.rows import Stop
from ..parameterization import Parameterization

LEAST_VARIANCE = 1e-12  # data without noise must not make a meaningless parameter or a meaningless gain look sharp


@dataclass
class Optimum:
    """Sums of squares are in the units of the solver's cost, in which the series' greatest size is 1."""

    parameterization: Parameterization
    robust: bool
    joint: bool
    stop: Number
    tried: Number

    public: list[Number]  # each public parameter, with its slopes along the coordinates
    values: list[Number]  # the same without slopes
    lower: list[Number]  # the caller's bounds on them, or NaN
    upper: list[Number]
    fixed: list[Number]
    normal: Matrix  # J'J

    points: Number
    residual_df: Number
    tss: Number
    rss: Number
    variance: Number  # of the noise
    misfit: Number  # the RSS, less what a robust loss discounts


def read_optimum(
    frame: Frame, parameterization: Parameterization, robust: bool, joint: bool, counts: bool, known_noise: bool
) -> Optimum:
    rows = parameterization.rows
    lower, upper = frame.read(rows.lower_bound), frame.read(rows.upper_bound)
    fixed = [low == high for low, high in zip(lower, upper, strict=True)]
    public = parameterization.public(frame, variables(frame.read(rows.coordinates)))
    # Clipping undoes the rounding of the way to a coordinate and back, so a fixed parameter is reported exactly.
    values = [clip(value_of(x), low, high) for x, low, high in zip(public, lower, upper, strict=True)]

    residual_df = frame[rows.points] - total(where(is_fixed, 0.0, 1.0) for is_fixed in fixed)
    rss = frame[rows.plain if robust or parameterization.model.flow else rows.cost]
    variance, misfit = rss / residual_df, rss
    if joint:
        variance = (frame[rows.noise] * frame[rows.gain]) ** 2
        residual_df = at_least(residual_df, 1.0)
    elif known_noise:  # each residual has been divided by its sigma
        variance = frame[rows.gain] ** 2
    elif robust:
        variance = frame[rows.scatter] / residual_df
        misfit = variance * residual_df
    elif counts:  # Pearson's dispersion. Under 1 it is far more often chance, or a run of zeros, than the truth.
        variance = at_least(frame[rows.scatter] / residual_df, frame[rows.gain] ** 2)

    return Optimum(
        parameterization=parameterization,
        robust=robust,
        joint=joint,
        stop=frame[rows.stop],
        tried=frame[rows.stop] != float(Stop.NOT_TRIED),
        public=public,
        values=values,
        lower=lower,
        upper=upper,
        fixed=fixed,
        normal=symmetric(frame.read(rows.normal), rows.count),
        points=frame[rows.points],
        residual_df=residual_df,
        tss=frame[rows.variation],
        rss=rss,
        variance=variance,
        misfit=misfit,
    )


def unit_errors(fit: Optimum, held: list[Number]) -> list[Number]:
    """Each public parameter's standard error by the delta method, for noise of size one, if the `held` coordinates
    cannot move."""
    factors, errors = Factors(fit.normal, held), []
    for x in fit.public:
        slopes = [slope_of(x, k) for k in range(len(fit.public))]
        unit = at_least(largest(map(abs, slopes)), 1e-300)  # or the squares of a tiny x0's slopes would underflow
        errors.append(unit * sqrt(factors.inverse_form([slope * (1.0 / unit) for slope in slopes])))
    return errors
