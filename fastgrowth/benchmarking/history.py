"""How a run's best feasible point improved."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..series.rows import Floats


class History(NamedTuple):
    """An entry for each improvement of the best feasible point: what had been spent by then, and its RSS."""

    evaluations: np.ndarray
    seconds: Floats
    rss: Floats


class Record:
    """The best feasible point of a run so far, and how it improved."""

    def __init__(self, is_feasible: Callable[[Floats], np.ndarray]) -> None:
        self._is_feasible = is_feasible
        self._entries: list[tuple[int, float, float]] = []
        self.rss = math.inf
        self.point: Floats | None = None

    def add(self, points: Floats, rss: Floats, spent: int, price: int, seconds: Floats | float) -> None:
        """Points in the order of their evaluation, each of which adds `price` to what had been `spent`."""
        better = np.flatnonzero(rss < self.rss)
        if not better.size:
            return
        better = better[self._is_feasible(points[better])]
        for k in better[rss[better] == np.minimum.accumulate(rss[better])].tolist():
            moment = seconds if isinstance(seconds, float) else seconds[k]
            self.add_feasible(points[k], rss.item(k), spent + price * (k + 1), moment)

    def add_feasible(self, point: Floats, rss: float, spent: int, seconds: float) -> None:
        if rss < self.rss:
            self.rss, self.point = rss, point.copy()
            self._entries.append((spent, seconds, rss))

    def history(self) -> History:
        evaluations, seconds, rss = np.reshape(self._entries, (-1, 3)).T
        return History(evaluations.astype(int), seconds, rss)
