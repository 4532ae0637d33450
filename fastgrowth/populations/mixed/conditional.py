"""What is known of each series' own parameters, given its readings and the population."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels.linalg import Matrix, inverse_root, product, symmetric, times, transposed
from ...kernels.population_rows import PopulationRows
from ...series.rows import Floats, Indices, Selection
from .design import Design
from .plots import Plots
from .population import PopulationModel

_MOST_LEVERAGE = 0.5  # that of one of two series. A lone one has nothing to be left out of.


@dataclass(eq=False)
class Modes:
    """Each series' most probable parameters, on their links. The last axis is the series. NaN if it was left out."""

    point: Floats
    slopes: Floats  # there, of minus the log-likelihood of its readings
    curvature: Floats  # the lower triangle of Gauss-Newton's
    plot: Indices | None = None  # its place among the `plots`
    plots: Plots | None = None  # the population's, or those of new series

    @classmethod
    def from_warm_start(cls, warm_start: Floats, rows: PopulationRows, included: np.ndarray) -> Modes:
        def part(name: str) -> Floats:
            own = getattr(rows, name)
            return np.where(
                included, warm_start[own.start - rows.warm_start.start : own.stop - rows.warm_start.start], np.nan
            )

        return cls(part("point"), part("slopes"), part("curvature"))

    def take(self, which: Selection) -> Modes:
        plot = None if self.plot is None else self.plot[which]
        return Modes(self.point[:, which], self.slopes[:, which], self.curvature[:, which], plot, self.plots)

    def state(self) -> dict[str, Any]:
        return vars(self) | {"plots": None if self.plots is None else self.plots.state()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Modes:
        return cls(**{**state, "plots": Plots.from_state(state.get("plots"))})


class Conditional:
    """For some series, with the model taken as linear about their modes. Matrices are lists of rows of arrays."""

    def __init__(self, population: PopulationModel, modes: Modes, design: Design) -> None:
        self._population, self._modes, self._design = population, modes, design
        self._curvature = symmetric(list(modes.curvature), len(modes.point))
        self._root: Matrix = population.deviation_root().tolist()
        self._nested = population.places_of(population.nested)

    def by_term(self, rows: Matrix) -> Floats:
        """From slopes along the means, (things, parameters), to slopes along the terms: (series, things, terms)."""
        owners = self._population.owners.argmax(axis=0)
        slopes = np.array([[np.broadcast_to(x, len(self._design.cell)) for x in row] for row in rows])
        found = slopes.transpose(2, 0, 1)[:, :, owners] * self._design.matrix[self._design.cell][:, None]
        if self._modes.plots is not None:
            found += np.einsum("iks,skj->sij", slopes[:, self._nested], self._modes.plots.slopes[self._modes.plot])
        return found

    @property
    def plot_deviations(self) -> Floats:
        """(parameters, series): that of each series' plot, and 0 if there are no plots."""
        modes, found = self._modes, 0.0 * self._modes.point
        if modes.plots is not None:
            found[self._nested] += modes.plots.deviations[modes.plot].T
        return found

    @cached_property
    def means(self) -> Floats:
        """(parameters, series): those of the population, for each series' covariates."""
        population = self._population
        effects = population.owners * population.estimates[: len(population.terms)]
        return np.einsum("kj,cj->kc", effects, self._design.matrix)[:, self._design.cell]

    @cached_property
    def own_deviations(self) -> Floats:
        """(parameters, series): each series' from its plot, or else from the population."""
        return self._modes.point - self.means - self.plot_deviations

    @property
    def distances(self) -> Floats:
        """The squared length of each series' deviation, in the population's standard deviations."""
        return sum(x**2 for x in times(transposed(self._root), list(self._modes.slopes)))  # type: ignore[return-value]

    @property
    def standardised(self) -> dict[str, Floats]:
        """Each deviation over its own standard deviation, which is the less the fewer readings the series has."""
        population, names = self._population, list(self._population.links)
        variances, found = np.diag(population.covariance_of(population.estimates)), {}
        for name, variance in zip(population.random, variances, strict=True):
            k = names.index(name)
            found[name] = self.own_deviations[k] / np.sqrt(variance - sum(x**2 for x in self._own_axes[k]))
        return found

    @cached_property
    def axes(self) -> Matrix:
        """D, where D D' would be the covariance of the series' parameters if the population were known exactly."""
        if self._modes.plots is None:
            return self._own_axes
        follows = [[row[k] for k in self._nested] for row in self.shrinkage]
        of_plot = product(follows, [list(row) for row in np.moveaxis(self._modes.plots.roots[self._modes.plot], 0, -1)])
        return [own + more for own, more in zip(self._own_axes, of_plot, strict=True)]

    @cached_property
    def _own_axes(self) -> Matrix:
        """The same, if its plot's deviation were known too."""
        hessian = product(transposed(self._root), product(self._curvature, self._root))
        for k, row in enumerate(hessian):
            row[k] = row[k] + 1.0
        return product(self._root, inverse_root(hessian)[0])

    @cached_property
    def shrinkage(self) -> Matrix:
        """How the series' parameters follow the population's means: wholly, if it has no readings."""
        resisted = product(product(self._own_axes, transposed(self._own_axes)), self._curvature)
        return [[float(i == j) - x for j, x in enumerate(row)] for i, row in enumerate(resisted)]

    @property
    def information(self) -> Floats:
        """(parameters, parameters, series): what each series tells of its plot's means, as an inverse covariance."""
        return np.array(product(self._curvature, self.shrinkage))

    def shifts(self) -> Floats:
        """(series, terms): how the fixed effects would move if each series were left out."""
        population = self._population
        scores = self.by_term([list(self._modes.slopes)])[:, 0]
        # A series' leverage is its share of what is known of the means, averaged over the parameters that vary.
        information = product(self._curvature, product(self.shrinkage, self._of_means))
        places = population.places_of(population.random or population.links)
        leverage = np.clip(sum(information[k][k] for k in places) / len(places), 0.0, _MOST_LEVERAGE)
        return np.einsum("sj,jk->sk", scores, population.fixed_covariance) / (1 - leverage[:, None])

    @cached_property
    def _of_means(self) -> Matrix:
        """The covariance of `means` plus `plot_deviations` that comes from the fixed effects'."""
        population, (matrix, cell) = self._population, self._design
        factors = population.owners[:, None] * matrix  # (parameters, cells, terms)
        spread = np.einsum("icj,jm->icm", factors, population.fixed_covariance)
        found = np.einsum("icj,kcj->ikc", spread, factors)[..., cell]
        if self._modes.plots is not None:
            used, plot = np.unique(np.asarray(self._modes.plot), return_inverse=True)
            slopes = self._modes.plots.slopes[used]
            of_plots = np.einsum("pij,pkj->ikp", np.einsum("pij,jm->pim", slopes, population.fixed_covariance), slopes)
            between = np.einsum("isj,skj->iks", spread[:, cell], slopes[plot])
            found[:, self._nested] += between
            found[self._nested] += between.swapaxes(0, 1)
            found[np.ix_(self._nested, self._nested)] += of_plots[..., plot]
        return [list(row) for row in found]

    @property
    def covariance(self) -> Matrix:
        """Of the series' parameters, with what is not known of the fixed effects."""
        passed_on = product(self.shrinkage, product(self._of_means, transposed(self.shrinkage)))
        own = product(self.axes, transposed(self.axes))
        return [[a + b for a, b in zip(*pair, strict=True)] for pair in zip(own, passed_on, strict=True)]
