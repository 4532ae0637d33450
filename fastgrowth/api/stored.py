"""From the plain data in a pickle back to the record of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..fitting.solution import Solution
from ..populations.mixed.record import MixedSolution
from ..populations.shared.joint import JointSolution
from ..smoothing.solution import SplineSolution

_KINDS = {each.kind: each for each in (Solution, MixedSolution, JointSolution, SplineSolution)}


def solution_from(state: Mapping[str, Any]) -> Solution:
    return _KINDS[state["kind"]].from_state(state)
