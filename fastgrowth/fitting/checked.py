"""`CheckedOptions`: the options of a fit as the code that uses them gets them."""

from typing import NamedTuple

import numpy as np

from ..series.covariates import Covariates
from .checks import PerSeries
from .window import Window


class CheckedOptions(NamedTuple):
    """options.py says what each means. An array with an axis, here or in a dict or pair, has an entry a series."""

    lag: bool
    fixed: dict[str, PerSeries] | None
    bounds: dict[str, tuple[PerSeries, PerSeries]] | None
    start: dict[str, PerSeries] | None
    t0: PerSeries | None
    window: Window | None
    baseline: PerSeries | str | None
    min_growth: PerSeries | None
    scale: str
    logged: str
    detection_limit: PerSeries | None
    loss: str
    base_age: PerSeries | None
    time_to: PerSeries | None
    rate_between: tuple[PerSeries, PerSeries] | None
    smoothness: PerSeries | None
    shared: tuple[str, ...] | None
    within: dict[str, np.ndarray] | None
    random: tuple[str, ...] | None
    covariates: dict[str, Covariates] | None
    noise: str
    method: str
    starts: int | str
    max_steps: int
    seed: int
    absolute_sigma: bool
    serial: bool
    nested: dict[str, Covariates] | None  # for each parameter that varies between plots, the one column of plots
