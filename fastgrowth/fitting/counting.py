"""What `noise="poisson"` asks of the readings and of the other options."""

import warnings

import numpy as np

from ..errors import InputError
from ..series.dataset import Dataset
from ..series.rows import as_floats, chunks
from .checked import CheckedOptions

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory


def check_counts(data: Dataset, options: CheckedOptions) -> None:
    _check_options(data, options)
    if not are_whole(data, refuse_negative=True).all():
        warnings.warn(
            "noise='poisson' is for the numbers that were counted, but some readings are not whole. "
            "If they were divided by a volume or averaged, the errors may be too wide.",
            stacklevel=5,
        )


def _check_options(data: Dataset, options: CheckedOptions) -> None:
    baseline = options.baseline
    subtracts = baseline != "fit" if isinstance(baseline, str) else baseline is not None and baseline.any()
    conflicts = [
        (options.logged not in ("auto", "no"), "readings that are logarithms. Give the counts themselves"),
        (options.scale == "log", "scale='log', as it weighs each count by itself. Leave out one of them"),
        (
            data.sigma is not None or options.absolute_sigma,
            "sigma, as a count's variance follows from its mean. Leave out one of them",
        ),
        (subtracts, "a baseline to subtract, as what is left is no count. Give baseline='fit' for a background"),
        (data.blanks is not None, "a layout's blanks, as what they leave is no count. Do not mark them as blanks"),
        (options.loss != "squared", f"loss={options.loss!r}, as its cost is the likelihood. Leave out one of them"),
        (options.method == "scipy", "method='scipy', which is for least squares. Use 'lm' or 'grid'"),
        (options.covariates, "covariates. Fit each series by itself, or give scale='log' instead"),
        (options.nested, "nested. Give scale='log' instead"),
        (options.shared or options.random, "shared or random. Fit each series by itself, or give scale='log' instead"),
        (
            options.detection_limit is not None or data.limits is not None,
            "a detection limit, or cells such as <1. Give a count of zero as 0, or use scale='log' instead",
        ),
    ]
    for holds, what in conflicts:
        if holds:
            raise InputError(f"noise='poisson' does not go with {what}.")


def are_whole(data: Dataset, refuse_negative: bool = False) -> np.ndarray:
    """For each series, whether all its readings could be counts."""
    whole = np.ones(len(data), bool)
    for which in chunks(data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        y = as_floats(data.y.block(which))
        if refuse_negative and (y < 0).any():
            place = tuple(np.argwhere(y < 0)[0])
            series = np.arange(len(data))[which][place[0]]
            raise InputError(
                f"a count cannot be negative, but series {data.ids[series]} reads {y[place]:g} at time "
                f"{data.t[series][place[1]]:g}. Give the counts with no blank subtracted, or leave out noise='poisson'."
            )
        whole[which] = ~((y < 0) | (y > np.floor(y))).any(axis=tuple(range(1, y.ndim)))
    return whole
