"""Smoothing every series of a dataset: check the options, spread the chunks over the workers, and gather them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..fitting.batch import CHUNK_POINTS, CHUNK_SERIES
from ..fitting.chunk import Chunk
from ..fitting.options import DEFAULTS
from ..fitting.planning import Plan
from ..kernels.cpu import WIDTH
from ..series.counts import with_unseen_zeros
from ..series.dataset import Dataset
from ..series.workers import ChunkSize, Parallelism, Workers
from .basis import ORDER
from .censored import stand_ins
from .chunk import splines_of
from .rows import HEIGHT
from .solution import SplineSolution
from .splines import Splines

_OPTIONS = (
    "t0",
    "baseline",
    "min_growth",
    "scale",
    "window",
    "smoothness",
    "base_age",
    "time_to",
    "rate_between",
    "seed",
    "logged",
    "detection_limit",
)
_WHY_NOT = {
    "loss": "The spline sets outliers aside by itself",
    "noise": "The spline finds for itself how the noise grows with size",
    "absolute_sigma": "The spline finds for itself how large the noise is",
    "lag": "The spline follows a lag by itself, and gives it as the figure log_lag",
}
_SECONDS_A_SERIES, _SECONDS_A_READING = 1e-5, 1e-7  # roughly, to decide whether and how finely to spread the work


def check_spline_options(given: Mapping[str, Any]) -> None:
    """Refuse those that only a law can honour, unless they are at their defaults."""
    for name, value in given.items():
        if name in DEFAULTS and name not in _OPTIONS and not _is_default(value, DEFAULTS[name]):
            why = _WHY_NOT.get(name, "The spline has no parameters, and no search for them")
            raise InputError(f"{why}, so it takes no {name}. Leave that out, or choose a law such as baranyi.")
    if isinstance(given.get("baseline"), str) and given["baseline"] == "fit":
        raise InputError(
            "A spline fits as well with any baseline, so it cannot estimate one. "
            "Give the blank's reading as baseline, or mark the blanks in a layout."
        )


def suits_spline(data: Dataset, plan: Plan) -> bool:
    """Whether the spline would take these data, and the options of this plan for a law."""
    asked = {name for name, value in plan.options._asdict().items() if not _is_default(value, DEFAULTS[name])}
    is_plain = asked <= {*_OPTIONS, "max_steps"} and not plan.parameterization.baseline
    return is_plain and plan.readings.species == 1


def _is_default(value: Any, default: Any) -> bool:
    is_empty = isinstance(value, Mapping | list | tuple) and not value
    return is_empty or (type(value) is type(default) and value == default)


def seconds_for(data: Dataset) -> float:
    return _SECONDS_A_SERIES * len(data) + _SECONDS_A_READING * data.y.values.size


def smooth_all(data: Dataset, plan: Plan, parallelism: Parallelism) -> SplineSolution:
    if plan.options.detection_limit is None:
        data = with_unseen_zeros(data)
    workers, size = Workers(parallelism, seconds_for(data)), ChunkSize(CHUNK_SERIES, CHUNK_POINTS, WIDTH)
    rows, coefficients = np.empty((HEIGHT, len(data))), np.full((len(data), ORDER), np.nan)
    for which, found in workers.in_chunks(splines_of, partial(Chunk.of, data, plan), data.y, size, "fits"):
        width = found.coefficients.shape[1]
        if width > coefficients.shape[1]:
            coefficients = np.pad(coefficients, ((0, 0), (0, width - coefficients.shape[1])), constant_values=np.nan)
        rows[:, which], coefficients[which, :width] = found.rows, found.coefficients
    splines = Splines(rows, coefficients)
    if data.limits is not None:
        plan = replace(plan, stand_ins=stand_ins(data, splines))
    return SplineSolution.of(data, plan, splines, parallelism)
