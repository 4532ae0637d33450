"""Where a search ended, read from the table once for all the rules that judge it."""

from __future__ import annotations

from dataclasses import dataclass

from ...kernels.jet import value_of, variables
from ...kernels.lanes import Frame
from ...kernels.linalg import Matrix, symmetric
from ...kernels.maths import Number, at_least, clip, total, where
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
    freedom: Number  # the residual degrees of freedom
    tss: Number
    rss: Number
    variance: Number  # of the noise
    misfit: Number  # the RSS, less what a robust loss discounts


def read_optimum(frame: Frame, parameterization: Parameterization, robust: bool, joint: bool) -> Optimum:
    rows = parameterization.rows
    lower, upper = frame.read(rows.lower_bound), frame.read(rows.upper_bound)
    fixed = [low == high for low, high in zip(lower, upper, strict=True)]
    public = parameterization.public(frame, variables(frame.read(rows.coordinates)))
    # Clipping undoes the rounding of the way to a coordinate and back, so a fixed parameter is reported exactly.
    values = [clip(value_of(x), low, high) for x, low, high in zip(public, lower, upper, strict=True)]

    freedom = frame[rows.points] - total(where(is_fixed, 0.0, 1.0) for is_fixed in fixed)
    rss = frame[rows.plain if robust or parameterization.model.flow else rows.cost]
    variance, misfit = rss / freedom, rss
    if joint:
        variance = (frame[rows.noise] * frame[rows.gain]) ** 2
        freedom = at_least(freedom, 1.0)
    elif robust:
        variance = frame[rows.scatter] / freedom
        misfit = variance * freedom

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
        freedom=freedom,
        tss=frame[rows.variation],
        rss=rss,
        variance=variance,
        misfit=misfit,
    )
