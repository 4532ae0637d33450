"""`LikelihoodLimits`: the record of `fastgrowth.profile`. profiling.py finds them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..errors import InputError
from ..fitting.batch import CHUNK_POINTS, seconds_for
from ..fitting.revisit import FittedChunk
from ..fitting.solution import Solution
from ..models.definition import Model
from ..series.rows import Floats, Indices
from ..series.workers import ChunkSize, Parallelism, Workers
from ..student import t_multiple
from .profiling import Outcome, find_ends, profile_curves

_CHUNK = ChunkSize(1024, CHUNK_POINTS)  # each series makes two problems a parameter
_REFITS_A_PARAMETER = 6  # roughly, which only decides how the work is spread
_SIDES = ("lower", "upper")
_REMARKS = {
    Outcome.OPEN: "the readings set no {side} end, so it is {end}.",
    Outcome.RAN_OFF: "no {side} end was found before another parameter ran off, so it is {end}.",
    Outcome.AT_BOUND: "the readings set no {side} end within your bounds, so it is the bound.",
    Outcome.LOST: "the profile could not be followed to its {side} end, which is left open. Try the bootstrap.",
}
_INSTEAD = "Use fg.bootstrap, or --bootstrap 999 without --interval profile."
_NO_FIT = "There is no fit to profile."
_NO_NOISE = "There are too few readings to tell the noise."
_BETTER_FIT = "No limits: a profile found a better fit than this one. Fit again with more starts, such as --starts 50."
SERIAL = "The residuals are serial, but a profile assumes independent noise, so it is too narrow. Use the bootstrap."


def check_has_parameters(model: Model) -> None:
    """This much can be told before any time is spent on a fit."""
    if not model.parameters:
        raise InputError(f"the spline has no parameters to profile. {_INSTEAD}")


def check_can_profile(solution: Solution) -> None:
    check_has_parameters(solution.plan.model)
    refused = {
        "a profile is of one series by itself, and these were fitted together": not solution.is_separate,
        "a robust loss is no likelihood, so it has no profile": solution.plan.loss != "squared",
        "a profile would take readings beyond a detection limit as measured": solution.plan.stand_ins is not None,
    }
    for why, holds in refused.items():
        if holds:
            raise InputError(f"{why}. {_INSTEAD}")


def _multiples(solution: Solution, level: float) -> Floats:
    """Student's t, whose square is the threshold: of F with one degree of freedom or, if the noise is known, of χ²."""
    distinct, which = np.unique(solution.interval_df, return_inverse=True)
    return t_multiple(distinct, level)[which]


@dataclass(eq=False)
class LikelihoodLimits:
    description: ClassVar[str] = "profile-likelihood limits"

    solution: Solution
    level: float
    limits: Floats  # (series, parameters, 2)
    outcomes: np.ndarray  # an Outcome for each of those
    is_serial: np.ndarray

    @classmethod
    def run(cls, solution: Solution, level: float, parallelism: Parallelism) -> LikelihoodLimits:
        check_can_profile(solution)
        shape, multiples = (len(solution), len(solution.params), 2), _multiples(solution, level)
        found = np.full(shape, np.nan), np.zeros(shape, np.int8), np.zeros(len(solution), bool)
        seconds = _REFITS_A_PARAMETER * len(solution.params) * seconds_for(solution.data, solution.plan, refit=True)
        chunks = Workers(parallelism, seconds).in_chunks(
            find_ends,
            lambda which: (FittedChunk.of(solution, which), multiples[which]),
            solution.data.y,
            _CHUNK,
            "series",
        )
        for which, parts in chunks:
            for whole, part in zip(found, parts, strict=True):
                whole[which] = part
        return cls(solution, level, *found)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return self.solution.plan.parameterization.names

    def ends(self, name: str) -> Floats:
        """Of a parameter: (series, 2)."""
        return self.limits[:, self.parameter_names.index(name)]

    def is_found(self, name: str) -> np.ndarray:
        """Whether the profile crosses the threshold at each of those ends."""
        return self.outcomes[:, self.parameter_names.index(name)] == Outcome.FOUND

    @property
    def multiples(self) -> Floats:
        return _multiples(self.solution, self.level)

    def take(self, which: Indices) -> LikelihoodLimits:
        parts = self.limits[which], self.outcomes[which], self.is_serial[which]
        return LikelihoodLimits(self.solution.take(which), self.level, *parts)

    def curves(self) -> dict[str, tuple[Floats, Floats]]:
        """The first series' profiles."""
        return profile_curves(FittedChunk.of(self.solution, slice(1)), self.multiples[:1])

    def messages(self) -> np.ndarray:
        """For each series, which ends are open and why."""
        messages = np.where(self.is_serial, SERIAL, "").astype(object)
        for k, parameter in reversed(list(enumerate(self.solution.plan.parameterization.parameters))):
            for side in (1, 0):
                end = parameter.domain[side]
                words = {"side": _SIDES[side], "end": "infinite" if np.isinf(end) else f"{end:g}, the end of its range"}
                for outcome, remark in _REMARKS.items():
                    holds, said = self.outcomes[:, k, side] == outcome, f"{parameter.name}: {remark.format(**words)}"
                    messages[holds] = [f"{said} {rest}".strip() for rest in messages[holds]]
        messages[(self.outcomes == Outcome.BETTER_FIT).any(axis=(1, 2))] = _BETTER_FIT
        messages[self.solution.interval_df < 1] = _NO_NOISE
        messages[np.isnan(self.solution.rss)] = _NO_FIT
        return messages

    def state(self) -> dict[str, Any]:
        """The record as plain data, for a pickle."""
        return vars(self) | {"solution": self.solution.state()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> LikelihoodLimits:
        return cls(**{**state, "solution": Solution.from_state(state["solution"])})
