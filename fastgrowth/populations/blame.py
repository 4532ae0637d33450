"""Whether a series' poor shape in a joint fit is the model's fault, or that of the parameters it had to take."""

import numpy as np

from ..fitting.batch import fit_all
from ..fitting.solution import Solution
from ..fitting.verdict import poor_shape_sentence
from ..series.dataset import subset


def blame_pooling(solution: Solution, findings: np.ndarray, cause: str) -> np.ndarray:
    """The findings, with `cause` for the poor shape of each series that shows none when it is fitted alone."""
    poor = np.flatnonzero(solution.poor_shape)
    if not poor.size:
        return findings
    alone = fit_all(subset(solution.data, poor), solution.plan.select(poor).alone(), solution.parallelism)
    blameless = poor[~alone.poor_shape]
    usual = poor_shape_sentence(solution.plan.model, solution.plan.readings.counts)
    reworded = {text: text.replace(usual, cause) for text in set(findings[blameless])}
    findings[blameless] = [reworded[text] for text in findings[blameless]]
    return findings
