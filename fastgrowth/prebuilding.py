"""`python -m fastgrowth.prebuilding FOLDER`: compile, when the package is built, all that a first command needs.

It needs NumPy and Numba, and none of the other dependencies. tests/kernels/test_prebuilt.py runs those commands.
"""

import functools
import importlib
import multiprocessing
import os
import sys
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .cautions.diagnostics import diagnose
from .figures.landmarks.formulas import evaluate
from .figures.landmarks.locate import locate
from .figures.selection import figures_for
from .fitting.engine import engine_for
from .fitting.planning import Plan, make_plan
from .intervals.bootstrap import condensing
from .intervals.bootstrap.statistics import measure_parameters, on_log_scale, rescale_figures
from .kernels import cache, cost, native
from .kernels.laplace import laplace
from .models import BUILT_IN
from .populations.mixed.likelihood import rows_for
from .populations.mixed.links import LinkedLaw
from .series.arrays import from_arrays
from .smoothing.kernel import fit_spline
from .smoothing.landmarks import figures_of_draw
from .smoothing.segments import lay_out
from .survey.full import survey_kernel
from .survey.statistics import SurveyTape

Kernel = tuple[Callable[..., None], *tuple[Hashable, ...]]  # as `native.kernel` is asked for it

# The other integrated laws are seldom used, and would treble the time of the install.
LAWS = (*(name for name, model in BUILT_IN.items() if model.curve), "cui_lawson", "smith", "power_logistic")
_WITH_ROUTINES = (
    "intervals.bootstrap.tiles",
    "kernels.drivers",
    "kernels.grid",
    "kernels.panel_ends",
    "kernels.panel_noise",
    "kernels.panel_search",
    "kernels.panels",
    "kernels.points",
    "kernels.progress",
    "kernels.resample",
    "smoothing.tiles",
)
_STAND_INS = cost.Readings(weighted=True)  # for cells such as <0.01, which need no option
_MOST_PROCESSES = 8  # each takes some 200 MB


def _plan(model: str, **options: Any) -> Plan:
    return make_plan(BUILT_IN[model], from_arrays(np.arange(2.0), np.ones(2), 1)[0], **options)


def _of_plan(plan: Plan) -> Iterator[Kernel]:
    """To fit by a law, find its figures, draw its curve and band, and bootstrap it."""
    law, engine = plan.parameterization, engine_for(plan)
    yield from (engine.asked_as[name] for name in ("first_look", "start", "measure", "measure_nodes", "step", "finish"))
    censored = engine_for(replace(plan, readings=_STAND_INS))
    yield from (censored.asked_as[name] for name in ("first_look", *(["check_step"] if plan.model.flow else [])))
    if plan.model.flow:
        yield engine.asked_as["check_step"]
    if law.kind == "public":  # it starts from a fit in the working coordinates
        yield from _of_plan(plan.with_coordinates("working"))
    else:  # a parameter that has a stand-in is profiled in the public ones
        public = engine_for(plan.with_coordinates("public")).asked_as
        needed = ("start", "measure", *(["check_step"] if plan.model.flow else []))
        yield from (public[name] for name in needed if plan.model.stand_ins)
    yield from ((cost.draw, law, with_slopes) for with_slopes in (False, True))
    yield from ((cost.draw, replace(law, kind="logged"), each) for each in (False, True))  # to simulate, and once saved
    if figures := tuple(figure.name for figure in figures_for(plan)):
        yield from ((locate, law), (evaluate, law, figures), (rescale_figures, law, on_log_scale(plan)))
    yield from ((cost.trace, law, plan.readings, with_slopes) for with_slopes in (False, True))
    yield engine.asked_as["sandwich"]
    yield from condensing.kernels_for(plan)
    yield measure_parameters, law


def _of_readings() -> Iterator[Kernel]:
    """The survey, the cautions and the spline."""
    yield survey_kernel, SurveyTape()
    yield from ((diagnose, SurveyTape(weighted=weighted, has_curve=True)) for weighted in (False, True))
    yield from ((each, cost.Readings()) for each in (lay_out, fit_spline))
    yield (figures_of_draw,)


def _of_mixed(model: str, **options: Any) -> Iterator[Kernel]:
    plan = _plan(model, **options).with_coordinates("public")
    yield from _of_plan(plan)
    yield from _of_plan(plan.alone())
    yield engine_for(plan).asked_as["finish_jointly"]
    yield laplace, LinkedLaw.of(plan), plan.readings, rows_for(plan)


def _of_stands() -> Iterator[Kernel]:
    """The mixed models of the forest walk-through. Plots need no kernel of their own."""
    for serial in (False, True):
        yield from _of_mixed("chapman_richards", random=("K", "k"), serial=serial, base_age=50)
    yield from _of_mixed("naslund", random=("a", "b"), noise="power")


@functools.cache
def _kernels() -> list[Kernel]:
    of_laws = (kernel for name in LAWS for kernel in _of_plan(_plan(name)))
    return list(dict.fromkeys([*_of_readings(), *_of_stands(), *of_laws]))


def _build_into(folder: Path) -> None:
    cache.PREBUILT, os.environ["FASTGROWTH_CACHE_DIR"] = folder, str(folder)


def _build_routines() -> None:
    for name in _WITH_ROUTINES:
        importlib.import_module(f"fastgrowth.{name}")
    for routine in native.routines:
        routine.code()


def _build_kernel(place: int) -> None:
    native.kernel_code(*_kernels()[place])


def main(folder: Path) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    spawning = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(cores, _MOST_PROCESSES), spawning, _build_into, (folder,)) as pool:
        tasks = [pool.submit(_build_routines), *(pool.submit(_build_kernel, k) for k in range(len(_kernels())))]
        for task in tasks:
            task.result()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
