"""Which covariates are needed: a fit beside the same fit with each subset of them."""

from collections.abc import Sequence
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from ..errors import InputError
from ..fitting.solution import Solution
from ..populations.mixed.cohort import Cohort
from ..populations.mixed.fit import refitted
from ..populations.mixed.record import MixedSolution
from ..populations.shared.evidence import p_text
from ..series.covariates import ByParameter
from ..summary import Summary
from .population import CLEAR_AIC, SIGNIFICANT, compared

type Effect = tuple[str, str]  # a parameter, and a column on which it depends

MOST_EFFECTS = 6  # have 64 subsets, as three parameters by sex and by year do
# Refits that nobody asked for should take about a second at most. Their time grows with each of these.
_MOST_UNASKED_READINGS, _MOST_UNASKED_TERMS = 100_000, 500  # summed over the subsets
_NONE = "none"
_SHOWN = ("loglik", "n_estimates", "aic", "status")  # of the columns of `compared`

_TABLES: WeakKeyDictionary[Cohort, Summary] = WeakKeyDictionary()  # a command shows one table in several places


def submodels(fits: Solution) -> Summary:
    """A row for each subset, in order of AIC, with its test against the fit itself."""
    if not (isinstance(fits, MixedSolution) and _effects(fits)):
        raise InputError("submodels needs a fit with covariates. Give fit covariates=, such as {'K': 'site'}.")
    if fits.cohort not in _TABLES:
        _TABLES[fits.cohort] = _table(fits)
    return _TABLES[fits.cohort]


def submodels_at_hand(fits: Solution) -> Summary | None:
    """The table if it is made already or is quick to make, for the command, the workbook and the report."""
    if not isinstance(fits, MixedSolution) or fits.is_new or not _effects(fits):
        return None
    refits, population = len(_subsets(_effects(fits))) - 1, fits.population
    is_quick = (
        refits * population.n_points <= _MOST_UNASKED_READINGS and refits * len(population.terms) <= _MOST_UNASKED_TERMS
    )
    return submodels(fits) if is_quick or fits.cohort in _TABLES else None


def _effects(fits: MixedSolution) -> tuple[Effect, ...]:
    return tuple(dict.fromkeys((term.parameter, term.column) for term in fits.population.terms if term.column))


def _subsets(effects: Sequence[Effect]) -> list[tuple[Effect, ...]]:
    """From none to all. Of too many effects, only one is dropped at a time."""
    count = len(effects)
    sizes = range(count + 1) if count <= MOST_EFFECTS else (0, count - 1, count)
    return [subset for size in sizes for subset in combinations(effects, size)]


def _only(covariates: ByParameter, kept: Sequence[Effect]) -> ByParameter:
    return {name: {each: x for each, x in own.items() if (name, each) in kept} for name, own in covariates.items()}


def _table(fits: MixedSolution) -> Summary:
    full, effects, covariates = fits.population, _effects(fits), fits.cohort.plan.options.covariates or {}
    subsets = _subsets(effects)
    smaller = refitted(fits.cohort, [_only(covariates, subset) for subset in subsets[:-1]], fits.parallelism)
    pairs = [compared(each, full).columns for each in (*smaller, full)]
    loglik, n_estimates, aic, status = (np.array([pair[name][0] for pair in pairs]) for name in _SHOWN)
    p_value = np.array([pair["p_value"][1] for pair in pairs])
    names = [", ".join(map(":".join, subset)) or _NONE for subset in subsets]

    columns = {"loglik": loglik, "n_estimates": n_estimates, "aic": aic, "delta_aic": aic - aic.min()}
    columns |= {"p_value": p_value, "status": status.astype(object)}
    columns["note"] = _notes(columns, names)
    order = np.argsort(aic, kind="stable")
    which = "Each subset of the covariates" if len(effects) <= MOST_EFFECTS else "Each covariate dropped in turn"
    return Summary(
        f"{which}, tested against the fit with all of them",
        {"covariates": np.array(names, dtype=object)[order]},
        {name: column[order] for name, column in columns.items()},
    )


def _notes(columns: dict[str, np.ndarray], names: Sequence[str]) -> np.ndarray:
    """The advice, in the row of the model to choose: the simplest of those that AIC cannot tell from the best."""
    aic, sizes, p_value, status = (columns[name] for name in ("aic", "n_estimates", "p_value", "status"))
    notes, by_simplicity = np.full(len(aic), "", dtype=object), np.lexsort((aic, sizes))
    is_sound = np.isin(status, ("ok", "at_limit"))
    if not is_sound.any():
        notes[aic.argmin()] = "Choose none of these: their status shows that no fit can be trusted."
        return notes
    least = aic[is_sound].min()
    chosen = next(k for k in by_simplicity if is_sound[k] and aic[k] < least + CLEAR_AIC)

    among = "" if least == aic.min() else " of the fits that can be trusted"
    reason = "It has" if aic[chosen] == least else f"It is the simplest within {CLEAR_AIC:g} of"
    said = [f"Choose this. {reason} the lowest AIC{among}."]
    if p_value[chosen] >= SIGNIFICANT:
        said.append(f"The fit with all is no better than chance explains ({p_text(p_value[chosen])}).")
    elif p_value[chosen] < SIGNIFICANT:
        said.append(f"But the test prefers the fit with all ({p_text(p_value[chosen])}).")
    simplest = next((k for k in by_simplicity if is_sound[k] and p_value[k] >= SIGNIFICANT), chosen)
    if sizes[simplest] < sizes[chosen]:
        said.append(f"The test does not reject the simpler '{names[simplest]}' either ({p_text(p_value[simplest])}).")
    notes[chosen] = " ".join(said)
    return notes
