"""Runs as plain data for a JSON file, and the merging of runs that were made apart."""

import collections
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..version import __version__
from .history import History
from .runs import Case, Run

KIND, VERSION = "benchmark", 1
_SAME_START = 1e-3  # starts lie around our own fit, whose last digits differ between CPUs
_CURE = "Run both with the same data, model, coordinates, seed, repeats, budget and options."

Records = tuple[list[Case], list[Run]]


def as_plain(cases: Sequence[Case], runs: Sequence[Run], digits: float) -> dict[str, Any]:
    heading = {"kind": KIND, "version": VERSION, "fastgrowth": __version__, "digits": digits}
    return _plain(heading | {"problems": cases, "runs": runs})


def _plain(x: Any) -> Any:
    """JSON has null for what is not finite."""
    match x:
        case Case() | Run():
            return _plain(vars(x))
        case History():
            return _plain(x._asdict())
        case np.ndarray() | np.generic():
            return _plain(x.tolist())
        case dict():
            return {name: _plain(each) for name, each in x.items()}
        case list() | tuple():
            return [_plain(each) for each in x]
        case float():
            return x if math.isfinite(x) else None
    return x if isinstance(x, int) else str(x)


def from_plain(plain: dict[str, Any]) -> tuple[list[Case], list[Run], float]:
    """Damage raises KeyError, TypeError or ValueError."""
    cases = {each["id"]: _case(each) for each in plain["problems"]}
    runs = [_run(each, cases[each["case"]]) for each in plain["runs"]]
    return *merged([(list(cases.values()), runs)]), _number(plain, "digits")


def _number(plain: dict[str, Any], name: str) -> float:
    if not 0 <= plain[name] < math.inf:
        raise ValueError(f"{name} is {plain[name]}")
    return plain[name]


def _case(plain: dict[str, Any]) -> Case:
    texts: dict[str, Any] = {name: str(plain[name]) for name in ("id", "model", "digest")}
    rss, tss = _number(plain, "rss"), _number(plain, "tss")
    return Case(**texts, series=plain["series"], names=tuple(plain["names"]), rss=rss, tss=tss)


def _run(plain: dict[str, Any], case: Case) -> Run:
    fields: dict[str, Any] = {name: str(plain[name]) for name in ("optimizer", "case", "kind", "failure")}
    fields |= {name: int(_number(plain, name)) for name in ("repeat", "seed", "budget", "evaluations")}
    fields |= {name: np.array(plain[name], float).reshape(len(case.names)) for name in ("start", "answer")}
    steps = np.array([plain["history"][name] for name in History._fields], float).reshape(3, -1)
    if not (steps >= 0).all() or (np.diff(steps[0]) < 0).any() or (np.diff(steps[2]) > 0).any():
        raise ValueError("a history is not of rising evaluations and a falling RSS")
    rss = math.inf if plain["rss"] is None else _number(plain, "rss")
    history = History(steps[0].astype(int), steps[1], steps[2])
    return Run(**fields, rss=rss, seconds=_number(plain, "seconds"), history=history)


def merged(parts: Sequence[Records]) -> Records:
    """All the problems and runs, provided that those under one name are alike."""
    cases: dict[str, Case] = {}
    for case in (case for own, _ in parts for case in own):
        if cases.setdefault(case.id, case).digest != case.digest:
            raise InputError(f"the runs on {case.id} differ in their data, options or coordinates. {_CURE}")
    runs = [run for _, own in parts for run in own]
    alike = collections.defaultdict[tuple[str, str, int], list[Run]](list)
    for run in runs:
        others = alike[run.case, run.kind, run.repeat]
        if any(other.optimizer == run.optimizer for other in others):
            raise InputError(f"{run.optimizer} has two runs on {run.case}. Leave one out, or give it another name.")
        others.append(run)
        _check_alike(others[0], run)
    if not runs:
        raise InputError("there are no runs. Name an optimizer.")
    return list(cases.values()), runs


def _check_alike(one: Run, other: Run) -> None:
    both = f"{one.optimizer} and {other.optimizer}"
    if one.budget != other.budget:
        raise InputError(f"{both} have budgets of {one.budget:,} and {other.budget:,}. {_CURE}")
    if one.seed != other.seed or not np.allclose(one.start, other.start, rtol=_SAME_START, atol=0):
        raise InputError(f"{both} have different starts on {one.case}. {_CURE}")
