"""What to show of a fit at a limit such as Gompertz's, where r is in the millions and only k = r s means anything."""

from typing import NamedTuple

import numpy as np

from ..fitting.revisit import FittedChunk, slopes_of, standard_errors
from ..fitting.solution import Solution
from ..fitting.verdict import ends_of, has_run_away
from ..kernels.jet import variables
from ..series.rows import Floats


class Finite(NamedTuple):
    """The combination that stays finite, which is NaN in the series that are not at the limit."""

    label: str  # its name and its formula
    in_place_of: str  # the parameter that ran away
    at_limit: np.ndarray
    values: Floats
    errors: Floats


def finite_part(solution: Solution) -> Finite | None:
    """None unless some series is at such a limit. It goes back to the data, so give it only those to be shown."""
    parameterization = solution.plan.parameterization
    runaway, count = parameterization.model.runaway, len(parameterization.names)
    if runaway is None:
        return None
    at_limit = np.array([has_run_away(parameterization, ends_of(code, count)) for code in solution.codes], bool)
    at_limit &= solution.is_free[runaway.name]
    if not at_limit.any():
        return None
    with np.errstate(all="ignore"):
        table = FittedChunk.of(solution, slice(None)).restore()[0]
        public = parameterization.public(table, variables(list(table[table.rows.coordinates])))
        named = dict(zip(parameterization.names, public, strict=True))
        finite = runaway.value(named[runaway.name], named[runaway.shape])
        errors = standard_errors(table, slopes_of([finite], table))[:, 0]
    values, errors = (np.where(at_limit, each, np.nan) for each in (finite.value, errors))
    return Finite(f"{runaway.finite} = {runaway.formula}", runaway.name, at_limit, values, errors)


def shown_parameters(solution: Solution) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The parameters and their errors for a person to read: NaN for one that ran away, and then what stays finite."""
    values, errors, finite = solution.params, solution.stderr, finite_part(solution)
    if finite is not None:
        for columns, own in ((values, finite.values), (errors, finite.errors)):
            columns[finite.in_place_of] = np.where(finite.at_limit, np.nan, columns[finite.in_place_of])
            columns[finite.label] = own
    return values, errors
