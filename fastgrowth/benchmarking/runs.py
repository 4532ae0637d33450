"""The plain records of a benchmark: its problems, and each optimizer's runs on them."""

from dataclasses import dataclass
from typing import Any

from ..series.rows import Floats
from .history import History

OUT_OF_BUDGET = "out of budget"


@dataclass(frozen=True)
class Case:
    """One problem, without its data."""

    id: str  # unique in a benchmark
    series: Any  # the series' own id, which two models may share
    model: str
    names: tuple[str, ...]  # the free parameters
    rss: float  # the best known before any run
    tss: float
    digest: str  # of the data, the options and the coordinates


@dataclass(frozen=True, eq=False)
class Run:
    """One optimizer on one problem, from one start."""

    optimizer: str
    case: str  # its id
    kind: str  # of start: near, far, or given
    repeat: int
    seed: int
    budget: int
    start: Floats
    answer: Floats  # NaN if there is none
    rss: float  # inf after any failure but OUT_OF_BUDGET, which leaves the best feasible point tried as the answer
    evaluations: int
    seconds: float
    failure: str
    history: History  # empty wherever rss is inf
