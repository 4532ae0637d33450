"""The fixed effects: an intercept for each parameter, and a term for each level or number that it depends on."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...series.covariates import NUMBER, ByParameter, by_column, gaps, is_numeric, levels_of
from ...series.rows import Floats, Indices, Selection

_DEPENDENT = 1e-9  # a standardised design's least singular value, beside its greatest, at which columns are confounded


class Term(NamedTuple):
    parameter: str
    column: str | None = None  # None for the intercept
    level: str | None = None  # None for a number

    @property
    def name(self) -> str:
        if self.column is None:
            return self.parameter
        return f"{self.parameter}:{self.column}" + ("" if self.level is None else f"={self.level}")


class Design(NamedTuple):
    """Series with the same covariates are in one *cell*, so that labels cost nothing for each series."""

    matrix: Floats  # (cells, terms)
    cell: Indices  # of each series

    def take(self, which: Selection) -> Design:
        used, cell = np.unique(self.cell[which], return_inverse=True)
        return Design(self.matrix[used], cell)

    def is_constant_within(self, group: Indices) -> np.ndarray:
        """For each term, whether the series of every group agree in it."""
        example = np.empty(group.max() + 1, np.int64)
        example[group] = self.cell
        cells = len(self.matrix)
        own, others = np.divmod(np.unique(self.cell * cells + example[group]), cells)
        return (self.matrix[own] == self.matrix[others]).all(axis=0)


def levels_by_column(covariates: ByParameter, among: np.ndarray) -> dict[str, tuple[str, ...] | None]:
    """The levels that these series have, of which the first is the reference. None for a number."""
    columns = by_column(covariates)
    return {name: None if is_numeric(column) else levels_of(column[among]) for name, column in columns.items()}


def terms_of(parameters: Sequence[str], covariates: ByParameter, among: np.ndarray) -> tuple[Term, ...]:
    terms = []
    for parameter in parameters:
        terms.append(Term(parameter))
        for name, column in covariates.get(parameter, {}).items():
            if is_numeric(column):
                terms.append(Term(parameter, name))
            else:
                terms += [Term(parameter, name, level) for level in levels_of(column[among])[1:]]
    return tuple(terms)


def design_of(terms: Sequence[Term], covariates: ByParameter, count: int) -> Design:
    cell, examples = np.zeros(count, np.int64), np.zeros(min(count, 1), np.int64)
    for column in (column for own in covariates.values() for column in own.values()):
        distinct, codes = np.unique(column if is_numeric(column) else column.astype(str), return_inverse=True)
        _, examples, cell = np.unique(cell * len(distinct) + codes, return_index=True, return_inverse=True)
    matrix = np.ones((len(examples), len(terms)))
    for k, term in enumerate(terms):
        if term.column is not None:
            values = covariates[term.parameter][term.column][examples]
            matrix[:, k] = np.where(gaps(values), 0.0, values if term.level is None else values == term.level)
    return Design(matrix, cell)


def intercepts_alone(terms: Sequence[Term], count: int) -> tuple[list[Term], Design]:
    intercepts = [term for term in terms if term.column is None]
    return intercepts, design_of(intercepts, {}, count)


def labels_of(terms: Sequence[Term], levels: Mapping[str, tuple[str, ...] | None], parameter: str, row: Floats) -> str:
    """What a row of the design has for a parameter's covariates, as in 'sex F, year 2019'."""
    labels: dict[str, str] = {}
    for term, x in zip(terms, row, strict=True):
        if term.parameter == parameter and term.column is not None:
            own = levels[term.column]
            labels.setdefault(term.column, f"{x:g}" if own is None else own[0])
            if term.level is not None and x:
                labels[term.column] = term.level
    return ", ".join(f"{column} {label}" for column, label in labels.items())


def is_describable(covariates: ByParameter, among: np.ndarray) -> np.ndarray:
    """Which series have no gap, and only levels that those `among` them have."""
    describable = np.ones(len(among), bool)
    for column in (column for own in covariates.values() for column in own.values()):
        describable &= ~gaps(column) if is_numeric(column) else np.isin(column, levels_of(column[among]))
    return describable


def check_covariates(covariates: ByParameter, among: np.ndarray, ids: np.ndarray, random: Sequence[str]) -> None:
    """`among` marks the series that take part."""
    for own in covariates.values():
        for name, column in own.items():
            check_no_gaps(name, column[among], ids[among])
            _check_varies(name, column[among], may_name_series=not random)


def check_no_gaps(name: str, column: np.ndarray, ids: np.ndarray) -> None:
    missing = ids[gaps(column)]
    if missing.size:
        raise InputError(
            f"the covariate {name} has no value for {missing.size} series, such as {missing[0]!r}. "
            "Fill in the gaps, or leave those series out."
        )


def _check_varies(name: str, column: np.ndarray, may_name_series: bool) -> None:
    distinct = len(set(column.tolist()))
    if distinct == 1:
        raise InputError(f"the covariate {name} is {column[0]} in every series, so it explains nothing. Leave it out.")
    if distinct == len(column) and not is_numeric(column) and not may_name_series:
        raise InputError(
            f"the covariate {name} has a different label for every series. If it is a number, name it {name}{NUMBER}."
        )


def check_independent(terms: Sequence[Term], design: Design) -> None:
    for parameter in dict.fromkeys(term.parameter for term in terms if term.column):
        own = [k for k, term in enumerate(terms) if term.parameter == parameter and term.column]
        centred = design.matrix[:, own] - design.matrix[:, own].mean(axis=0)
        if np.linalg.matrix_rank(centred / abs(centred).max(axis=0), rtol=_DEPENDENT) < len(own):
            names = " and ".join(dict.fromkeys(str(terms[k].column) for k in own))
            raise InputError(f"the effects of {names} on {parameter} cannot be told apart in these series. Drop one.")
