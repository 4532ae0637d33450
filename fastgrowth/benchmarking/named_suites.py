"""Named suites, which give everyone the same problems, on any CPU and with any NumPy.

A suite is a JSON file in `fastgrowth/data`, with each problem's id, law, source, readings, best-known RSS and optimum.
Its file never changes: other problems get another number. `fg.suite("growth-1")` lists the problems, and
`fg.problem("growth-1/logistic-yeast")` gives one.

`growth-1` has 40 problems of plain least squares, on 14 laws with 2 to 6 parameters. Nine are integrated.

- 23 are ordinary simulated series, with 8 to 241 readings and noise of 0.2% to 10% of the greatest size.
  `richards-simulated-n25-noise2` is Richards' law on 25 readings with 2% of noise.
- 7 are hard simulated ones, named for their trait, as `richards-simulated-gompertz-limit` is. The other traits are a
  missing plateau, a sharp corner, a late rise, a lag at zero, and the logistic limit of `cui_lawson`.
- 10 are the published series of `fg.example`, such as `logistic-yeast`. Each has its credit beside it.

Each best-known RSS is the least that SciPy's `least_squares` found from 40 random starts within the law's domain, on
laws that are written apart from ours (`benchmarks/make_suite.py`). It is good to about eight digits. Two problems have
no minimum, since their RSS falls as Richards' s goes to 0: `richards-simulated-gompertz-limit` and
`richards-platycladus-height`. Their figure is the RSS at s = 1e-8, which is that of the best Gompertz curve to seven
digits.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import data
from ..errors import InputError, one_of
from ..fitting.batch import fit_all
from ..fitting.planning import make_plan
from ..fitting.solution import Solution
from ..models import lookup
from ..series.arrays import from_arrays
from ..series.dataset import replaced
from ..series.workers import Parallelism
from ..summary import Summary

SUITES = ("growth-1",)


class SuiteProblem(NamedTuple):
    id: str
    solution: Solution  # our own fit of its one series
    best_rss: float
    optimum: dict[str, float]  # where the RSS is the best known


def path_of(suite: str) -> Path:
    return Path(data.__file__).with_name(f"{one_of('suite', suite, SUITES)}.json")


def _entries(suite: str) -> dict[str, dict[str, Any]]:
    return {entry["id"]: entry for entry in json.loads(path_of(suite).read_bytes())["problems"]}


def _posed(entry: dict[str, Any]) -> SuiteProblem:
    series = replaced(from_arrays(entry["t"], entry["y"], 1)[0], ids=[entry["id"]], notes=[entry["source"]])
    solution = fit_all(series, make_plan(lookup(entry["model"]), series), Parallelism(1))
    return SuiteProblem(entry["id"], solution, entry["best_rss"], entry["optimum"])


def problems_of(suite: str) -> list[SuiteProblem]:
    return [_posed(entry) for entry in _entries(suite).values()]


def problem_at(address: str) -> SuiteProblem:
    """The problem that a text such as `growth-1/logistic-yeast` names."""
    suite, slash, name = address.partition("/")
    if not slash:
        raise InputError(
            f"{address!r} is no problem of a suite. Give suite/id, such as 'growth-1/logistic-yeast', from the ids "
            "that fg.suite lists. For a file, give what fg.read returns."
        )
    entries = _entries(suite)
    return _posed(entries[one_of("problem", name, entries)])


def listing(suite: str) -> Summary:
    entries = list(_entries(suite).values())

    def text(key: str) -> np.ndarray:
        return np.array([entry[key] for entry in entries], dtype=object)

    columns = {
        "model": text("model"),
        "integrated": np.array([lookup(entry["model"]).curve is None for entry in entries]),
        "parameters": np.array([len(entry["optimum"]) for entry in entries]),
        "n_points": np.array([len(entry["t"]) for entry in entries]),
        "best_rss": np.array([entry["best_rss"] for entry in entries]),
        "reference": text("source"),
    }
    return Summary(f"The problems of {suite}", {"id": text("id")}, columns)
