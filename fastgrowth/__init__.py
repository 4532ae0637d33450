"""Fit growth curves to many series at once, with no starting values.

Only the names in `__all__` are public. Each is imported on first use, so that `import fastgrowth` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import migration as _migration
from .version import __version__ as __version__

if TYPE_CHECKING:
    from . import theory
    from .api.comparison import Comparison, compare
    from .api.dose import dose_response
    from .api.examples import example
    from .api.fits import Fit, Fits
    from .api.fitting import fit, simulate
    from .api.groups import contrast, summarise
    from .api.intervals import Intervals
    from .api.loading import load
    from .api.many_files import fit_files
    from .api.optimizers import benchmark, problem
    from .api.profiling import profile
    from .api.resampling import bootstrap
    from .api.screen import screen
    from .api.suites import suite
    from .benchmarking.evaluating import Problem
    from .errors import InputError
    from .models.custom.decorators import curve, ode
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
    "dose_response",
    "example",
    "fit",
    "fit_files",
    "load",
    "ode",
    "problem",
    "profile",
    "read",
    "screen",
    "simulate",
    "suite",
    "summarise",
    "theory",
]

# Pickles find their classes here, which is why a few names are not in `__all__`.
_HOMES = {
    "api.comparison": ("Comparison", "compare"),
    "api.dose": ("Checkerboard", "DoseTable", "dose_response"),
    "api.examples": ("example",),
    "api.findings": ("Findings", "Sharing"),
    "api.fits": ("Fit", "Fits"),
    "api.fitting": ("fit", "simulate"),
    "api.groups": ("GroupTable", "contrast", "summarise"),
    "api.intervals": ("Intervals",),
    "api.loading": ("load",),
    "api.many_files": ("fit_files",),
    "api.benchmark_results": ("Benchmark",),
    "api.optimizers": ("benchmark", "problem"),
    "api.population": ("Population",),
    "api.profile_limits": ("ProfileLimits",),
    "api.profiling": ("profile",),
    "api.resampling": ("bootstrap",),
    "api.saved": ("Predictions", "SavedModel", "_opened"),
    "api.screen": ("Screen", "screen"),
    "api.site_curves": ("SiteCurves",),
    "api.suites": ("suite",),
    "benchmarking.evaluating": ("Problem",),
    "errors": ("InputError",),
    "models": ("Model", "_stored_model"),
    "models.custom.decorators": ("curve", "ode"),
    "reading.read": ("read",),
    "series.dataset": ("Dataset",),
}

_migration.install()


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
