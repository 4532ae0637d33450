"""The level above the series: plots of trees, or plates of wells. Here they are all called plots."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...fitting.planning import Plan
from ...series.covariates import levels_of
from ...series.dataset import Dataset
from ...series.rows import Floats, Indices
from .design import Design, Term

NO_PLOT = -1  # in place of a plot's number
_LEAST_PLOTS = 3  # two show a difference, but not that it is a spread


@dataclass(eq=False)
class Plots:
    """What is known of each plot's deviation, given its readings and the population. The first axis is the plot."""

    column: str
    parameters: tuple[str, ...]  # those that vary between plots
    labels: tuple[str, ...]
    sizes: Indices  # how many series of each took part
    deviations: Floats  # (plots, parameters), on the links
    roots: Floats  # (plots, parameters, parameters): D, where D D' is the covariance if the population is known exactly
    slopes: Floats  # (plots, parameters, terms): how the deviations change with the fixed effects

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def covariances(self) -> Floats:
        return np.einsum("pik,pjk->pij", self.roots, self.roots)

    @classmethod
    def none(cls, column: str, parameters: tuple[str, ...], terms: int) -> Plots:
        count = len(parameters)
        empty = (np.zeros((0, count, *more)) for more in ((), (count,), (terms,)))
        return cls(column, parameters, (), np.zeros(0, np.int64), *empty)

    def labelled(self, labels: tuple[str, ...], root: Floats) -> Plots:
        """The plots with these labels. Of a new one, only the population's `root` is known."""
        places = numbers_of(labels, self.labels)

        def taken(known: np.ndarray, of_new: Any) -> np.ndarray:
            return np.concatenate([known, np.broadcast_to(of_new, (1, *known.shape[1:]))])[places]

        found = taken(self.sizes, 0), taken(self.deviations, 0.0), taken(self.roots, root), taken(self.slopes, 0.0)
        return Plots(self.column, self.parameters, labels, *found)

    def state(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: Mapping[str, Any] | None) -> Plots | None:
        return None if state is None else cls(**state)


def numbered_plots(labels: np.ndarray, among: np.ndarray) -> tuple[tuple[str, ...], Indices]:
    """The labels of the plots that the series `among` these stand in, and the number of each one's plot. A series with
    no label has a plot to itself."""
    is_alone = among & (labels == "")
    known = levels_of(labels[among & ~is_alone])
    plot = np.where(among, numbers_of(labels, known), NO_PLOT)
    plot[is_alone] = len(known) + np.arange(is_alone.sum())
    return known + ("",) * int(is_alone.sum()), plot


def numbers_of(labels: Iterable[str], known: tuple[str, ...]) -> Indices:
    """The place of each label among those `known`, or NO_PLOT."""
    places = {label: k for k, label in enumerate(known)}
    return np.array([places.get(label, NO_PLOT) for label in labels], np.int64)


def spelt_as(labels: np.ndarray, known: tuple[str, ...]) -> np.ndarray:
    """A column of whole numbers turns to floats once it has a gap, and plot 2.0 must not then pass for a new one."""
    spellings = {label.removesuffix(".0"): label for label in known} | dict(zip(known, known, strict=True))
    return np.array([spellings.get(x) or spellings.get(x.removesuffix(".0"), x) for x in labels.tolist()], dtype=object)


def check_plots(plan: Plan, included: np.ndarray, data: Dataset, terms: tuple[Term, ...], design: Design) -> None:
    column, missing = plan.plot_column, included & (plan.plot_labels == "")
    if missing.any():
        raise InputError(
            f"{column} has no value for {missing.sum()} series, such as {data.ids[missing][0]!r}. "
            "Fill in the gaps, or leave those series out."
        )
    labels, plot = numbered_plots(plan.plot_labels, included)
    both = [name for name in plan.nested if name in plan.random]
    if both and len(labels) == included.sum():
        raise InputError(
            f"every {column} has just one series, so the spread of {both[0]} between them cannot be told from that "
            "between series. Leave out nested."
        )
    used_up = max(terms_between_plots(name, terms, design.take(included), plot[included]) for name in plan.nested)
    needed = max(_LEAST_PLOTS, len(plan.nested) + used_up)
    if len(labels) < needed:
        cure = f"Give {column} in covariates instead" if used_up == 1 else "Leave out nested, or use fewer covariates"
        why = f", since the covariates take up {used_up - 1}" if used_up > 1 else ""
        raise InputError(
            f"a spread between the levels of {column} needs {needed} or more of them{why}, "
            f"and there {'is' if len(labels) == 1 else 'are'} {len(labels)}. {cure}."
        )


def terms_between_plots(parameter: str, terms: tuple[Term, ...], design: Design, plot: Indices) -> int:
    """How many combinations of a parameter's terms are the same throughout each plot. Each uses up one plot."""
    own = design.matrix[:, [term.parameter == parameter for term in terms]]
    patch_plot, patch_cell = np.divmod(np.unique(plot * len(own) + design.cell), len(own))
    within = np.diff(own[patch_cell], axis=0)[np.diff(patch_plot) == 0] / abs(own).max(axis=0)
    return own.shape[1] - (int(np.linalg.matrix_rank(within)) if within.size else 0)
