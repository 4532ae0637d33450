"""Fit growth curves to many series at once, with no starting values.

Only the names in `__all__` are public. Each is imported on first use, so that `import fastgrowth` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import theory
    from .api.fits import Fit, Fits
    from .api.fitting import fit
    from .benchmarking.least_squares import Problem, problem
    from .benchmarking.trials import benchmark
    from .data import example
    from .errors import InputError
    from .fitting.simulation import simulate
    from .inference.bootstrap.run import Intervals, bootstrap
    from .inference.groups.contrasts import contrast, summarise
    from .inference.model_choice import Comparison, compare
    from .models.custom import curve, ode
    from .models.definition import Model
    from .reading.read import read
    from .series.dataset import Dataset

__all__ = [
    "Comparison",
    "Dataset",
    "Fit",
    "Fits",
    "InputError",
    "Intervals",
    "Model",
    "Problem",
    "benchmark",
    "bootstrap",
    "compare",
    "contrast",
    "curve",
    "example",
    "fit",
    "ode",
    "problem",
    "read",
    "simulate",
    "summarise",
    "theory",
]

_HOMES = {
    "benchmarking.least_squares": ("Problem", "problem"),
    "benchmarking.trials": ("benchmark",),
    "data": ("example",),
    "errors": ("InputError",),
    "api.fitting": ("fit",),
    "series.dataset": ("Dataset",),
    "api.fits": ("Fit", "Fits"),
    "fitting.simulation": ("simulate",),
    "models.custom": ("curve", "ode"),
    "inference.bootstrap.run": ("Intervals", "bootstrap"),
    "inference.groups.contrasts": ("contrast", "summarise"),
    "inference.model_choice": ("Comparison", "compare"),
    "reading.read": ("read",),
    "models.definition": ("Model",),
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return importlib.import_module(f"{__name__}.theory")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
