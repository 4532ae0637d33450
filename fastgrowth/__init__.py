"""Fit growth curves to many series at once, with no starting values.

Only the names in `__all__` are public. Each is imported on first use, so that `import fastgrowth` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import theory
    from .benchmarking.problem import Problem, problem
    from .benchmarking.runner import benchmark
    from .data import example
    from .errors import InputError
    from .fitting.api import fit
    from .fitting.dataset import Dataset
    from .fitting.results import Fit, Fits
    from .fitting.simulation import simulate
    from .inference.comparison import Comparison, compare
    from .inference.contrasts import contrast, summarise
    from .inference.intervals import Intervals, bootstrap
    from .io.reading.read import read
    from .models.model import Model
    from .models.user import curve, ode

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
    "benchmarking.problem": ("Problem", "problem"),
    "benchmarking.runner": ("benchmark",),
    "data": ("example",),
    "errors": ("InputError",),
    "fitting.api": ("fit",),
    "fitting.dataset": ("Dataset",),
    "fitting.results": ("Fit", "Fits"),
    "fitting.simulation": ("simulate",),
    "models.user": ("curve", "ode"),
    "inference.intervals": ("Intervals", "bootstrap"),
    "inference.contrasts": ("contrast", "summarise"),
    "inference.comparison": ("Comparison", "compare"),
    "io.reading.read": ("read",),
    "models.model": ("Model",),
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
