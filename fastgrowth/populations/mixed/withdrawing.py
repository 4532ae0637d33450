"""Taking series back out of what is known of their plots, so that their readings can be given again and count once.

With the model linear about its mode, a series' cost is a quadratic in its plot's deviation. A plot is put together
again from the series that stay. To subtract those that go would leave the small difference of large sums.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...series.rows import Floats, Indices
from .conditional import Conditional, Modes
from .design import Design
from .plots import NO_PLOT, Plots
from .population import PopulationModel


class Evidence(NamedTuple):
    """What each series says of its plot, at that plot's deviation. NaN if it took no part."""

    slopes: Floats  # (series, nested): of its cost
    curvatures: Floats  # (series, nested, parameters)


def evidence_of(population: PopulationModel, modes: Modes, design: Design) -> Evidence:
    nested, curvatures = population.places_of(population.nested), Conditional(population, modes, design).information
    return Evidence(modes.slopes[nested].T, np.moveaxis(curvatures[nested], -1, 0))


def without_series(
    population: PopulationModel, evidence: Evidence, plot: Indices, design: Design, leaving: Indices
) -> Plots:
    """The plots as they would be without the series `leaving`. `plot` and `design` are of all that have `evidence`."""
    plots = population.plots
    assert plots is not None
    stays = (plot != NO_PLOT) & ~np.isnan(evidence.slopes).any(axis=1)
    changes = np.zeros(len(plots), bool)
    changes[plot[leaving[stays[leaving]]]] = True
    stays[leaving] = False
    stays = np.flatnonzero(stays & changes[plot])

    def by_plot(values: Floats) -> Floats:
        totals = np.zeros((len(plots), *values.shape[1:]))
        np.add.at(totals, plot[stays], values)
        return totals

    curvatures, root = evidence.curvatures[stays], population.nested_root_of(population.estimates)
    weight = by_plot(curvatures[..., population.places_of(population.nested)])
    along_terms = curvatures[..., population.owners.argmax(axis=0)] * design.matrix[design.cell[stays], None]
    lower = np.linalg.cholesky(np.eye(len(root)) + root.T @ weight @ root)
    roots = root @ np.linalg.inv(lower).mT
    pull = np.matvec(weight, plots.deviations) - by_plot(evidence.slopes[stays])
    found = {
        "sizes": np.bincount(plot[stays], minlength=len(plots)),
        "deviations": np.matvec(roots @ roots.mT, pull),
        "roots": roots,
        "slopes": -roots @ roots.mT @ by_plot(along_terms),
    }
    for name, values in found.items():
        values[~changes] = getattr(plots, name)[~changes]
    return replace(plots, **found)
