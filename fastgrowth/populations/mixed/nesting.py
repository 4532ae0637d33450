"""The likelihood of series that stand in plots. A plot's deviation moves the means that its series are given, and
plot_search.py integrates over it. The root of those deviations' covariance comes last among the estimates.

The last axis of an array is the plot or the member, unless it says otherwise.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...series.rows import Floats, Indices
from ..membership import Members
from .design import Design, Term
from .likelihood import Evaluation, LaplaceTask, Likelihood, curvatures_from
from .plot_search import (
    MOST_PASSES,
    Normal,
    PlotSearch,
    Probe,
    identity,
    inverse_root,
    nodes,
    precision,
    product,
    times,
    transposed,
)
from .plots import Plots, numbered_plots

_LEAST_INFORMATION = 0.02  # stands in near a spread of zero, as in kernels/laplace.py
_MOST_PICKED = 0.5  # the share of the plots
_FIRST_SPREAD = 0.1  # in reaches, for a parameter that does not also vary between series


def likelihood_of(
    members: Members, terms: Sequence[Term], design: Design, reference: float, reach: Floats
) -> Likelihood:
    """With plots, if the members' plan has them."""
    if not members.plan.nested:
        return Likelihood(members, terms, design, reference, reach)
    _, plot = numbered_plots(members.plan.plot_labels, members.included)
    return NestedLikelihood(members, terms, design, reference, reach, plot)


class Prior(NamedTuple):
    """Before its readings are seen, a plot's deviation is `mean + root v`, where v is standard normal."""

    mean: Floats
    root: Floats

    def at(self, v: Floats) -> Floats:
        return self.mean + times(self.root, v)


class _Integral(NamedTuple):
    cost: Floats
    found: Normal  # of v
    sums: Floats  # the members', averaged over that
    slope_changes: Floats  # as a Probe has them, along the axes that were found
    weight: Floats  # the members' information: (nested, means, members)
    warm_start: Floats


@np.errstate(all="ignore")
def _over_nodes(nested: Indices, task: LaplaceTask) -> tuple[Floats, Floats, Floats]:
    """The members' mean warm start and sums, and the changes in their gradients along each axis. The first half of the
    nodes are ahead on each axis, and the second half behind."""
    assert task.shifts is not None
    table, rows, count, given = task.table(), task.rows, len(nested), task.given.copy()
    both = range(rows.warm_start.start, rows.sums.stop)
    totals, changes = np.zeros((len(both), table.count)), np.zeros((len(given), count, table.count))
    for k, shift in enumerate(task.shifts):
        given[nested] = task.given[nested] + shift
        task.run(table, given, task.warm_start)
        totals += table[both]
        (np.add if k < count else np.subtract)(changes[:, k % count], table[rows.gradient], out=changes[:, k % count])
    totals *= 0.5 / count
    changes *= 0.5 / np.sqrt(count)
    return totals[: len(rows.warm_start)], totals[len(rows.warm_start) :], changes


@np.errstate(all="ignore")
def _differences(steps: Floats, task: LaplaceTask) -> tuple[Floats, Floats]:
    """The members' gradients, and the changes in these over each column of `steps`."""
    table, rows = task.table(), task.rows
    task.run(table, task.given, task.warm_start)
    gradient, warm_start = table[rows.gradient].copy(), table[rows.warm_start].copy()
    changes = np.empty((*steps.shape, table.count))
    for j, step in enumerate(steps.T):
        task.run(table, task.given + step[:, None], warm_start)
        np.subtract(table[rows.gradient], gradient, out=changes[:, j])
    return gradient, changes


class NestedLikelihood(Likelihood):
    """`plot` numbers the members' plots, each of which lies within one group.

    A member's warm start goes on after the kernel's rows, with what predicts its plot's deviation at the next call: its
    slopes as a linear function of its means, and how its plot's axes differed from those of Fisher's information.
    """

    def __init__(
        self, members: Members, terms: Sequence[Term], design: Design, reference: float, reach: Floats, plot: Indices
    ) -> None:
        super().__init__(members, terms, design, reference, reach)
        included, count = members.included, len(members.plan.nested)
        self._nested = np.array([self.law.names.index(name) for name in members.plan.nested])
        self._unnested, self._lower, self._nodes = self.size, np.tril_indices(count), nodes(count)
        self.size += len(self._lower[0])

        self.plot, self.plots = np.where(included, plot, 0), int(plot[included].max(initial=0)) + 1
        self._bin = np.where(included, plot, self.plots)
        self.plot_sizes = self._by_plot(np.ones(len(plot)))
        self._group = np.zeros(self.plots, np.int64)
        self._group[plot[included]] = members.group[included]
        # A *patch* is the members of one plot that are in one cell. A last one holds those that are left out.
        patches, self._patch = np.unique(self._bin * self._cells + included * design.cell, return_inverse=True)
        self._patch_plot, self._patch_cell = np.divmod(patches[patches < self.plots * self._cells], self._cells)

        means = len(self.law.free)
        self._ends = np.cumsum([len(self.rows.warm_start), count, count * means, count * count])
        first = self.rows.information.start - self.rows.sums.start
        self._weight_rows = first + np.array(
            [[self.rows.informed.index((max(a, b), min(a, b))) for b in range(means)] for a in self._nested]
        )

    def of_copies(self, members: Members, drawn: Indices, plot: Indices | None = None) -> NestedLikelihood:
        """Unless `plot` says otherwise, copies in one group share a plot if their originals do."""
        if plot is None:
            plot = members.group * self.plots + self.plot[drawn]
        plot = np.unique(plot, return_inverse=True)[1]
        return NestedLikelihood(members, self.terms, self.design.take(drawn), self.reference, self.reach, plot)

    def cold_start(self) -> Floats:
        return np.zeros((self._ends[-1], len(self.plot)))

    def estimates_from(self, given: Floats) -> Floats:
        """A spread between series is shared equally with the plots."""
        estimates, spreads = super().estimates_from(given), _FIRST_SPREAD * self.reach[self._nested]
        first = self._unnested - len(self.rows.root)
        for place, (k, j) in enumerate(self.rows.root_places, first):
            if k in self._nested and k == self.rows.random[j]:
                estimates[place] *= np.sqrt(0.5)
                spreads[self._nested == k] = estimates[place]
        estimates[self._unnested :] = np.diag(spreads)[self._lower]
        return estimates

    def length(self, step: Floats) -> Floats:
        of_root = abs(step[:, self._unnested :]) / self.reach[self._nested[self._lower[0]]]
        return np.maximum(super().length(step), of_root.max(axis=1))

    # ---- Sums over plots, in an order that does not depend on the chunks.

    def _by_plot(self, values: Floats) -> Floats:
        return _totals(values, self._bin, self.plots)

    def _by_patch(self, values: Floats) -> Floats:
        return _totals(values, self._patch, len(self._patch_plot))

    def _plots_of(self, by_patch: Floats) -> Floats:
        return _totals(by_patch, self._patch_plot, self.plots)

    def _by_group(self, values: Floats) -> Floats:
        """From plots, with the groups first."""
        return np.moveaxis(_totals(values, self._group, self.members.groups), -1, 0)

    def _along_plots_estimates(self, slopes: Floats) -> Floats:
        """From (things, given, patches) to (things, estimates, plots). Of what is given, the means alone will do."""
        places = self._places[: slopes.shape[1]]
        found = np.zeros((len(slopes), sum(map(len, places)), self.plots))
        for k, own in enumerate(places):
            for place, factor in zip(own, self._factors[k].T, strict=True):
                found[:, place] = self._plots_of(slopes[:, k] * factor[self._patch_cell])
        return found

    # ---- The integral over each plot's deviation.

    def prior(self, estimates: Floats) -> Prior:
        root = np.zeros((len(self._nested), len(self._nested), self.plots))
        root[self._lower] = estimates[self._group, self._unnested :].T
        return Prior(np.zeros(root.shape[1:]), root)

    def _shifted(self, given: Floats, deviations: Floats) -> Floats:
        """What each member is given, from the same without its plot's deviation."""
        given = given.copy()
        given[self._nested] += deviations.take(self.plot, axis=1)
        return given

    def _predicted(self, given: Floats, prior: Prior, warm_start: Floats) -> Normal:
        """Where the search would end if the members' costs were still the quadratics that the last call found."""
        _, at_zero, weight, turn, _ = np.split(warm_start, self._ends)
        count, weight = len(at_zero), weight.reshape(len(at_zero), -1, len(self.plot))
        own = self._by_plot(weight[:, self._nested])
        slopes = self._by_plot(at_zero + times(weight, given[: weight.shape[1]])) + times(own, prior.mean)
        axes = inverse_root(precision(prior.root, own))
        centre = -times(axes, times(transposed(product(prior.root, axes)), slopes))
        turn = self._by_plot(turn).reshape(count, count, -1) / self.plot_sizes
        predicted = Normal(centre, product(axes, identity(count) + turn))
        return predicted.where(np.isfinite(predicted.divergence), Normal(np.zeros(centre.shape), identity(count)))

    def _at_nodes(self, prior: Prior, normal: Normal) -> Floats:
        """The deviation of each member's plot: (nodes, nested, members)."""
        return np.array([prior.at(normal.at(z)) for z in self._nodes]).take(self.plot, axis=-1)

    def _integrate(self, given: Floats, prior: Prior, warm_start: Floats, going: np.ndarray) -> _Integral:
        search = PlotSearch(prior.root, self._predicted(given, prior, warm_start), going & (self.plot_sizes > 0))
        best: list[Floats] = []
        for _ in range(MOST_PASSES):
            # Picking members out costs more than working on a few too many.
            active = self.members.included & (search.going[self.plot] | (search.going.mean() > _MOST_PICKED))
            start, shifts = best[0] if best else warm_start, self._at_nodes(prior, search.trial)
            here = self._on_lanes(partial(_over_nodes, self._nested), given, start, active, shifts)
            _, sums, changes = here
            parts = sums[0], sums[1 + self._nested], changes[self._nested], sums[self._weight_rows[:, self._nested]]
            is_better = search.take(Probe(*map(self._by_plot, parts)))[self.plot]
            best = [_merged(is_better, new, kept) for new, kept in zip(here, best, strict=True)] if best else here
            if not search.going.any():
                break

        (renewed, sums, changes), step, found = best, search.last_step, search.found
        sums[1 : 1 + len(given)] += times(changes, step.centre.take(self.plot, axis=1))
        weight, means = sums[self._weight_rows], self._shifted(given, prior.at(found.centre))[: len(self.law.free)]
        fisher = precision(prior.root, self._by_plot(weight[:, self._nested]))
        turn = product(transposed(inverse_root(fisher)), product(fisher, found.axes)) - identity(len(fisher))
        more = sums[1 + self._nested] - times(weight, means), weight, turn[..., self.plot]
        renewed = np.vstack([renewed, *(each.reshape(-1, len(self.plot)) for each in more)])
        slope_changes = product(self._by_plot(changes[self._nested]), step.axes)
        return _Integral(
            np.where(going & (self.plot_sizes > 0), search.cost, 0.0), found, sums, slope_changes, weight, renewed
        )

    def at(self, estimates: Floats, warm_start: Floats, going: np.ndarray | None = None) -> Evaluation:
        prior, going = self.prior(estimates), np.ones(self.plots, bool) if going is None else going[self._group]
        integral = self._integrate(self._each_given(estimates), prior, warm_start, going)
        by_cell, (centre, axes) = self._by_cell(integral.sums), integral.found
        gradient, information = self._gradient(by_cell), self._along_estimates(self._information(by_cell))

        slopes = self._by_plot(integral.sums[1 + self._nested])
        along_root = slopes[:, None] * centre + product(integral.slope_changes, transposed(axes))
        gradient[:, self._unnested :] = self._by_group(along_root[self._lower])
        self._allow_for_plots(information, prior.root, integral.weight)
        cost = self._by_group(integral.cost)
        return Evaluation(estimates, cost, gradient, information, by_cell, integral.warm_start).checked()

    def _allow_for_plots(self, information: Floats, root: Floats, weight: Floats) -> None:
        """Fisher's information loses what the plots' deviations absorb, and gains that about their root."""
        own, terms = self._by_plot(weight[:, self._nested]), slice(len(self.terms))
        axes = inverse_root(precision(root, own))
        along = transposed(product(root, axes))
        absorbed = product(along, self._along_plots_estimates(self._by_patch(weight)))
        order = np.argsort(self._group, kind="stable")
        for group, plots in enumerate(
            np.split(order, np.bincount(self._group, minlength=len(information)).cumsum()[:-1])
        ):
            information[group, terms, terms] -= np.einsum("kip,kjp->ij", absorbed[..., plots], absorbed[..., plots])

        taken = product(along, own)
        left, mixed = own - product(transposed(taken), taken), transposed(product(axes, taken))
        explained = (1 + _LEAST_INFORMATION) * identity(len(root)) - product(axes, transposed(axes))
        (i, j), (k, m) = (each[:, None] for each in self._lower), self._lower
        of_root = left[i, k] * explained[j, m] + mixed[i, m] * mixed[k, j]
        information[:, self._unnested :, self._unnested :] = self._by_group(of_root)

    # ---- At the estimates.

    def at_modes(self, at: Evaluation) -> tuple[Floats, Floats]:
        given, prior = self._each_given(at.estimates), self.prior(at.estimates)
        given = self._shifted(given, prior.at(self._predicted(given, prior, at.warm_start).centre))
        return given, self.of_active(given, at.warm_start, self.members.included)[0]

    def informed(self, before: Plots, estimates: Floats, warm_start: Floats) -> tuple[Plots, Floats]:
        """What is known of the plots once the members' readings are seen too; and the members' warm start there."""
        given, prior = self._each_given(estimates[None]), Prior(before.deviations.T, np.moveaxis(before.roots, 0, -1))
        integral = self._integrate(given, prior, warm_start, np.ones(self.plots, bool))
        deviations, root = prior.at(integral.found.centre), product(prior.root, integral.found.axes)
        warm_start, _ = self.of_active(self._shifted(given, deviations), integral.warm_start, self.members.included)

        # As the fixed effects move, the deviation makes up for them as far as the readings hold it.
        own, slopes = self._by_plot(integral.weight[:, self._nested]), np.moveaxis(before.slopes, 0, -1)
        axes = product(prior.root, inverse_root(precision(prior.root, own)))
        pull = self._along_plots_estimates(self._by_patch(integral.weight)) + product(own, slopes)
        slopes = slopes - product(axes, product(transposed(axes), pull))
        found = (np.moveaxis(each, -1, 0) for each in (deviations, root, slopes))
        sizes = before.sizes + self.plot_sizes.astype(np.int64)
        return Plots(before.column, before.parameters, before.labels, sizes, *found), warm_start

    def plots_information(self, at: Evaluation) -> Floats:
        """What all the plots of a lone group tell of the means of the nested parameters."""
        weight = np.split(at.warm_start, self._ends)[2].reshape(len(self._nested), -1, len(self.plot))
        own, root = self._by_plot(weight[:, self._nested]), self.prior(at.estimates).root
        taken = product(transposed(product(root, inverse_root(precision(root, own)))), own)
        return (own - product(transposed(taken), taken)).sum(axis=-1)

    def hessian(self, at: Evaluation) -> Floats:
        """Of a lone group. The cost is a least value over each plot's centre and axes, so its Hessian is the Schur
        complement of theirs in the Hessian of all. A plot's *own* variables are the root, its centre and its axes."""
        given, prior, steps = self._each_given(at.estimates), self.prior(at.estimates), self._steps(at)
        found, count, share = self._predicted(given, prior, at.warm_start), len(self._nested), 1 / len(self._nodes)
        (row, column), (up, across) = self._lower, np.triu_indices(count)
        of_root, of_plot = slice(len(row)), slice(len(row), None)
        # Each of a plot's variables moves one entry of v, in proportion to 1 or to an entry of z.
        entry, unit = np.concatenate([np.arange(count), up]), np.eye(count)

        variables = len(row) + len(entry)
        by_patch = np.zeros((len(given), len(given), len(self._patch_plot)))
        own, mixed = np.zeros((variables, variables, self.plots)), np.zeros((variables, self._unnested, self.plots))
        for z in self._nodes:
            v, factor = found.at(z), np.concatenate([np.ones(count), z[across]])
            curvatures, slopes = self._curvatures(self._shifted(given, prior.at(v)), at.warm_start, steps)
            moves = np.hstack([unit[:, row, None] * v[column], prior.root[:, entry] * factor[:, None]])
            square = product(
                transposed(moves), product(self._plots_of(curvatures[self._nested][:, self._nested]), moves)
            )
            bilinear = slopes[row, None] * ((column[:, None] == entry) * factor)[..., None]
            square[of_root, of_plot] += bilinear
            square[of_plot, of_root] += transposed(bilinear)
            by_patch += share * curvatures
            own += share * square
            mixed += share * product(transposed(moves), self._along_plots_estimates(curvatures[self._nested]))
        divergence = np.vstack([np.ones((count, self.plots)), 1 + (up == across)[:, None] / found.axes[up, up] ** 2])
        own[of_plot, of_plot] += np.eye(len(entry))[..., None] * divergence
        return self._complement(by_patch, own, mixed)

    def _curvatures(self, given: Floats, warm_start: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """Of the patches' costs along what is given; and the plots' slopes along their deviations."""
        gradient, changes = self._on_lanes(partial(_differences, steps), given, warm_start, self.members.included)
        return curvatures_from(steps, self._by_patch(changes)), self._by_plot(gradient[self._nested])

    def _complement(self, by_patch: Floats, own: Floats, mixed: Floats) -> Floats:
        """From the curvatures along what is given, along each plot's own variables, and along one of each."""
        first, count = self._unnested, len(self._lower[0])
        hessian = self._hessian_from(_totals(by_patch, self._patch_cell, self._cells))
        with_estimates = np.hstack([mixed, own[:, :count]])
        hessian[first:] = with_estimates[:count].sum(axis=-1)
        hessian[:, first:] = hessian[first:].T.copy()
        inverse = np.linalg.pinv(np.nan_to_num(own[count:, count:].T), rtol=0.0, hermitian=True).T
        return hessian - np.einsum("kip,kjp->ij", with_estimates[count:], product(inverse, with_estimates[count:]))


def _merged(chosen: np.ndarray, if_chosen: Floats, otherwise: Floats) -> Floats:
    """Along the last axis. It writes the fewer members into the other array."""
    if chosen.mean() < 0.5:
        otherwise[..., chosen] = if_chosen[..., chosen]
        return otherwise
    if_chosen[..., ~chosen] = otherwise[..., ~chosen]
    return if_chosen


def _totals(values: Floats, bins: Indices, count: int) -> Floats:
    """Along the last axis. A bin beyond the `count` is dropped."""
    rows = values.reshape(-1, values.shape[-1])
    return np.array([np.bincount(bins, row, count)[:count] for row in rows]).reshape(*values.shape[:-1], count)
