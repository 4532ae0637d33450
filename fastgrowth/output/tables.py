"""Results as named columns, and as text."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..cautions.found import doubted_figures, messages_of, names_of
from ..cautions.review import review_of
from ..doubts import STATUSES
from ..errors import InputError
from ..figures.curves import curves_of
from ..figures.derived import figures_of
from ..figures.runaways import shown_parameters
from ..figures.selection import figures_for, requested_names
from ..fitting.parameterization import baseline_names
from ..fitting.prediction import log_x0
from ..fitting.solution import Solution
from ..models.catalogue import IN_FORMAT_1, arguments_in
from ..models.definition import origin_name
from ..populations.mixed.population import PopulationModel
from ..populations.mixed.record import MixedSolution
from ..series.dataset import subset
from ..series.rows import Indices
from ..summary import Summary
from .text import Columns, cell, labelled, led_by, row_types, text_table
lazy from ..experiments.model_choice import ModelChoice
lazy from ..intervals.bootstrap.run import Bootstrap
lazy from ..intervals.likelihood import LikelihoodLimits

_SERIES_SHOWN, _ROWS_SHOWN = 5, 40  # so that a printed result fits on a screen
_REVIEWED_AT_ONCE = 1 << 21  # readings. Printing more would not be prompt if it had to seek their cautions.


def columns(solution: Solution, derived: bool = False, extra: Mapping[str, np.ndarray] | None = None) -> Columns:
    """The results table. Programs read it, so a new column goes after those that are there."""
    table = _curve_columns(solution)
    for name in _quality_names(solution):
        table["r_squared" if name in table else name] = getattr(solution, name)  # with two species, r2 is a rate
    table["message"] = messages_of(solution)
    if derived and figures_of(solution).values:
        table |= _figure_columns(solution, slice(IN_FORMAT_1))
        table["derived_note"] = doubted_figures(solution).notes
    return labelled(solution.data, table | dict(extra or {}) | later_columns(solution, derived))


def later_columns(solution: Solution, derived: bool) -> Columns:
    """The columns that format 1 lacks. They follow all of its own, those of the intervals too."""
    table: Columns = {}
    if solution.data.limits is not None:
        table["n_censored"] = solution.n_censored
    if solution.plan.readings.counts:
        table["dispersion"] = solution.dispersion
    if isinstance(solution, MixedSolution):
        table |= {f"{name}_deviation": column for name, column in solution.deviations.items()}
    if solution.plan.options.window is not None:
        table["window_start"], table["window_end"] = solution.times_fitted
    for name, value in arguments_in(solution.plan.options).items():
        table[name] = np.full(len(solution), value)
    table["cautions"] = names_of(solution)
    if derived:
        table |= _figure_columns(solution, slice(IN_FORMAT_1, None))
    return table


def _figure_columns(solution: Solution, which: slice) -> Columns:
    figures = figures_of(solution)
    names = list(figures.values)[which]
    return {name: figures.values[name] for name in names} | {f"{name}_se": figures.errors[name] for name in names}


def _curve_columns(solution: Solution) -> Columns:
    """All that it takes to draw each curve again."""
    table: Columns = {"model": np.full(len(solution), solution.model, dtype=object), **solution.params}
    table |= {f"{name}_se": column for name, column in solution.stderr.items()}
    if (logged := log_x0(solution)) is not None:
        table["log_x0"] = logged
    if solution.plan.baseline is not None:
        table |= dict(zip(baseline_names(solution.species), solution.estimates.subtracted, strict=True))
    table |= origin_column(solution)
    if solution.data.time_unit:
        table["time_unit"] = np.full(len(solution), solution.data.time_unit, dtype=object)
    return table


def origin_column(solution: Solution) -> Columns:
    model = solution.plan.model
    return {origin_name(model): solution.t0} if model.is_time_course else {}


def _quality_names(solution: Solution) -> list[str]:
    plan, names = solution.plan, ["rss", "r2", "aicc", "n_points"]
    if solution.sets_aside:
        names.append("n_set_aside")
    if plan.loss != "squared":
        names.append("loss_scale")
    return [*names, "status", "poor_shape"]


def interval_columns(bootstrap: Bootstrap, derived: bool) -> Columns:
    derived = derived and bool(bootstrap.figure_names)
    figures = bootstrap.figure_names if derived else ()
    table = _ends_columns(bootstrap, bootstrap.parameter_names + figures[:IN_FORMAT_1])
    table |= {"failed_refits": bootstrap.failed, "interval_note": bootstrap.messages(derived)}
    later = {"interval_kind": bootstrap.kinds} | _ends_columns(bootstrap, figures[IN_FORMAT_1:])
    return columns(bootstrap.solution, derived, table) | later


def likelihood_columns(limits: LikelihoodLimits, derived: bool) -> Columns:
    table = _ends_columns(limits, limits.parameter_names) | {"interval_note": limits.messages()}
    return columns(limits.solution, derived, table)


def _ends_columns(intervals: Bootstrap | LikelihoodLimits, names: tuple[str, ...]) -> Columns:
    table = {}
    for name in names:
        table[f"{name}_lower"], table[f"{name}_upper"] = intervals.ends(name).T
    return table


def choice_columns(choice: ModelChoice, derived: bool) -> Columns:
    every, table = list(choice.solutions.values()), {"winner": choice.winners}
    table |= {name: choice.of_winner([getattr(each, name) for each in every]) for name in ("status", "poor_shape")}
    for label, values in (("aicc", choice.aicc), ("weight", choice.weights)):
        table |= {f"{label}_{name}": column for name, column in zip(choice.models, values, strict=True)}
    if derived and all(figures_of(each).values for each in every):
        figures = choice.of_winner([np.array(list(figures_of(each).values.values())).T for each in every]).T
        names = [figure.name for figure in figures_for(every[0].plan)]
        table |= dict(zip(names, np.where(choice.best < 0, np.nan, figures), strict=True))
    return labelled(every[0].data, table)


def by_status(solution: Solution) -> dict[str, int]:
    counts = Counter(solution.status)
    return {status: counts[status] for status in STATUSES if counts[status]}


def status_counts(solution: Solution, reviewed: bool = True) -> str:
    """A batch that is `reviewed` also says how many of its series are in doubt, which takes far longer than the fit."""
    parts = [", ".join(f"{count:,} {status}" for status, count in by_status(solution).items())]
    if poor := solution.poor_shape.sum():
        parts.append(f"{poor:,} of poor shape")
    if reviewed and (doubted := review_of(solution).is_in_doubt.sum()):
        parts.append(f"{doubted:,} in doubt")
    return "; ".join(parts)


def _first_few(solution: Solution) -> Indices:
    return np.arange(min(len(solution), _SERIES_SHOWN))


def headline_columns(solution: Solution) -> Columns:
    """A law's parameters, or the spline's main figures."""
    params, names = solution.params, curves_of(solution).headline
    return {name: params[name] if name in params else figures_of(solution).values[name] for name in names}


def phase_summary(solution: Solution) -> Summary:
    phases = curves_of(solution).phases()
    if phases is None:
        raise InputError(f"phases are read off a spline, and these are {solution.model} fits. Use --model spline.")
    labels = {name: np.asarray(column)[phases.series] for name, column in labelled(solution.data, {}).items()}
    return Summary("Phases of growth", labels, phases.columns, label_types=row_types(solution.data))


def _headline(solution: Solution) -> tuple[Columns, Columns]:
    """The estimates that a printed fit shows, and their errors: a law's parameters or the spline's main figures, and
    any figure that was asked for."""
    values, errors = shown_parameters(solution)
    names = [name for name in curves_of(solution).headline if name not in values]
    for name in names + requested_names(solution.plan):
        values[name], errors[name] = figures_of(solution).values[name], figures_of(solution).errors[name]
    return values, errors


def of_many(solution: Solution, reviewed: bool = False) -> str:
    shown, head = solution.take(_first_few(solution)), f"{len(solution):,} {solution.model} fits"
    table = labelled(shown.data, {**_headline(shown)[0], "rss": shown.rss, "status": shown.status})
    if solution.plan.shared:
        head += " sharing " + ", ".join(solution.plan.parameterization.names[k] for k in solution.plan.shared)
    if isinstance(solution, MixedSolution):
        head += _of_population(solution.population)
    counts = status_counts(solution, reviewed or solution.data.y.values.size <= _REVIEWED_AT_ONCE)
    return f"{head}: {counts}\n{text_table(table, len(solution))}"


def _of_population(population: PopulationModel) -> str:
    if population.is_pooled:
        return f" by {', '.join(population.levels) or 'no covariate'}"
    levels = {"random": population.random, "nested": population.nested}
    return " with " + " and ".join(f"{word} {', '.join(names)}" for word, names in levels.items() if names)


def of_one(solution: Solution) -> str:
    values, errors = ({name: column[0] for name, column in each.items()} for each in _headline(solution))
    quality = origin_column(solution) | {"rss": solution.rss, "r2": solution.r2, "aicc": solution.aicc}
    if solution.plan.readings.counts:
        quality["dispersion"] = solution.dispersion
    lines = [
        f"{solution.model} fit of {solution.n_points[0]} points: {solution.status[0]}",
        text_table({"": list(values), "value": list(values.values()), "stderr": list(errors.values())}),
        ", ".join(f"{name} {cell(column[0])}" for name, column in quality.items()),
    ]
    for name in requested_names(solution.plan):
        if reason := doubted_figures(solution).reasons[name][0]:
            lines.append(f"{name}: {reason}.")
    if (message := messages_of(solution)[0]) != "Converged.":
        lines.append(message)
    return "\n".join(lines)


def of_intervals(bootstrap: Bootstrap) -> str:
    return "\n".join([_of_ends(bootstrap, {"failed": bootstrap.failed}), *bootstrap.choices])


def of_likelihood(limits: LikelihoodLimits) -> str:
    shown = limits.take(_first_few(limits.solution))
    notes = zip(shown.solution.ids, shown.messages(), strict=True)
    return "\n".join([_of_ends(limits, {}), *(f"{name}: {note}" for name, note in notes if note)])


def _of_ends(intervals: Bootstrap | LikelihoodLimits, more: Columns) -> str:
    solution, shown = intervals.solution, _first_few(intervals.solution)
    table = {
        name: np.array([" to ".join(map(cell, pair)) for pair in intervals.ends(name)[shown]])
        for name in curves_of(solution).headline
    }
    table = labelled(subset(solution.data, shown), table | {name: column[shown] for name, column in more.items()})
    return f"{intervals.level * 100:g}% {intervals.description}\n{text_table(table, len(solution))}"


def of_choice(choice: ModelChoice) -> str:
    rows, head = choice.tally, f"{len(choice.best):,} series compared by AICc"
    table: dict[str, Any] = {key: [row[key] for row in rows.values()] for key in rows[choice.models[0]]}
    if undecided := (choice.best < 0).sum():
        head += f", {undecided:,} with no winner"
    return f"{head}\n{text_table({'model': list(rows), **table})}"


def of_summary(summary: Summary) -> str:
    # The title and the notes below give these.
    hidden = ("name", "note", "mic_note", "reference", "estimate_unit", "ec50_unit", "response_unit")
    groups = {name: column[:_ROWS_SHOWN] for name, column in summary.groups.items()}
    shown = {name: column[:_ROWS_SHOWN] for name, column in summary.columns.items() if not name.startswith(hidden)}
    names = [" / ".join(labels) for labels in zip(*groups.values(), strict=True)] or ["note"]
    said = (zip(names, summary.columns.get(column, ()), strict=False) for column in ("note", "mic_note"))
    notes = [f"{name}: {note}" for pairs in said for name, note in pairs if note]
    return "\n".join([summary.title, text_table(led_by(groups, shown), len(summary)), *notes])
