"""A user's own quantity under its name, as the results table, the workbook and the report show it."""

from typing import NamedTuple

import numpy as np

from ..fitting.solution import Solution
from ..series.rows import Floats, Indices
from ..student import t_interval
from .text import Columns

ENDINGS = {"estimate": "", "stderr": "_se", "lower": "_lower", "upper": "_upper", "message": "_note"}


class NamedQuantity(NamedTuple):
    name: str
    formula: str
    found: Columns  # by the keys of ENDINGS, with no lower or upper if there was no bootstrap

    def take(self, which: Indices) -> NamedQuantity:
        return self._replace(found={key: column[which] for key, column in self.found.items()})

    @property
    def columns(self) -> Columns:
        return {self.name + ENDINGS[key]: column for key, column in self.found.items()}

    @np.errstate(all="ignore")
    def with_ends(self, fits: Solution, level: float) -> tuple[Floats, Floats, Floats]:
        """Its interval is from the bootstrap if there is one, and else from its standard error."""
        found = self.found
        if "lower" in found:
            return found["estimate"], found["lower"], found["upper"]
        return found["estimate"], *t_interval(found["estimate"], found["stderr"], fits.interval_df, level)
