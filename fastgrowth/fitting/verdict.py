"""The exact finding on a series, as a number, and the status and sentence that tell the user."""

import enum
from collections.abc import Iterator

from ..models.definition import Model
from ..models.parameters import Parameter
from ..survey.verdict import Verdict
from .parameterization import Parameterization

# The `verdict` row is a Verdict, plus POOR_SHAPE if so, plus ENDS times a base-5 number with an End for each parameter.
POOR_SHAPE, ENDS = 32, 64


class End(enum.IntEnum):
    NEITHER = 0
    LOW_LIMIT = 1
    HIGH_LIMIT = 2
    LOW_BOUND = 3
    HIGH_BOUND = 4


_FINDINGS = {
    Verdict.OK: ("ok", "Converged."),
    Verdict.AT_LIMIT: ("at_limit", ""),
    Verdict.NOT_IDENTIFIED: ("not_identified", ""),
    Verdict.OUT_OF_STEPS: (
        "not_converged",
        "Ran out of steps. Raise --max-steps, give a --start, or choose a simpler --model.",
    ),
    Verdict.STALLED: ("not_converged", "The search stalled short of an optimum. Give a --start, or --starts 20."),
    Verdict.UNSETTLED: (
        "not_converged",
        "The integration did not settle: halving the step still changes the curve. "
        "The law may not suit the readings: choose a --model with a closed form. "
        "Or give the rates or the shape --bounds, or raise --max-steps.",
    ),
    Verdict.NOT_FINITE: (
        "not_converged",
        "The model is undefined or blows up at every start tried. Check --fixed and --bounds, or give a --start.",
    ),
    Verdict.FLAT: ("no_growth", "No growth stands out from the noise."),
    Verdict.FALLS: (
        "no_growth",
        "The series falls, and hardly rises. For its rate of decline, give --model exponential.",
    ),
    Verdict.ROUNDING: (
        "no_growth",
        "The readings change only in their last digit. If that is growth, save more digits.",
    ),
    Verdict.CONSTANT: ("no_growth", "Every reading is the same. Check that this is the right column."),
    Verdict.NOT_POSITIVE: ("no_growth", "No reading is above zero. Check the blank, or give --baseline fit."),
    Verdict.UNDER_MINIMUM: (
        "no_growth",
        "It changes by less than --min-growth, which is 5% of the reading unless given. Lower that to fit it.",
    ),
    Verdict.EMPTY: ("too_few_points", "There are no usable readings. Check the series' times and values."),
    Verdict.TOO_FEW_POINTS: (
        "too_few_points",
        "There must be more readings than free parameters. "
        "Hold some with --fixed or --shared, or choose a simpler --model.",
    ),
    Verdict.TOO_FEW_TIMES: (
        "too_few_points",
        "The readings are at too few distinct times. "
        "Hold parameters with --fixed or --shared, or choose a simpler --model.",
    ),
    Verdict.INFINITE: ("invalid_data", "A time or a reading is infinite. Make it NaN to leave it out."),
    Verdict.EXTREME: ("invalid_data", "A float cannot hold the squares of these sizes or times. Change their unit."),
    Verdict.NEGATIVE_TIME: ("invalid_data", "This model is not defined before time zero. Give times as ages."),
    Verdict.NO_HEIGHTS: ("invalid_data", "The heights are all the same, or none is above zero. Check the column."),
}
_OF_DIAMETERS = {  # where another word for time is not enough
    Verdict.EMPTY: "No tree has both a diameter and a height. A mixed model predicts from the population's curve.",
    Verdict.TOO_FEW_POINTS: "Too few trees have a height. With --random a,b, even one is enough.",
    Verdict.NEGATIVE_TIME: "A diameter is negative. Correct it, or leave its cell empty.",
}
STATUS_OF = [_FINDINGS[verdict][0] for verdict in Verdict]
_POOR_SHAPE = "Poor shape: the residuals show a pattern, so the law does not suit the readings."
STILL_BLANK = "A blank that did not grow, as it should be."


def ends_of(code: int, count: int) -> list[End]:
    return [End(code // ENDS // len(End) ** k % len(End)) for k in range(count)]


def has_run_away(parameterization: Parameterization, ends: list[End]) -> bool:
    """Whether a fit with these ends is at the limit where its model's `runaway` parameter has no value."""
    runaway = parameterization.model.runaway
    if runaway is None:
        return False
    return ends[parameterization.names.index(runaway.shape)] == (
        End.HIGH_LIMIT if runaway.at_high_end else End.LOW_LIMIT
    )


def poor_shape_sentence(model: Model, of_counts: bool) -> str:
    """The spline takes no counts, and would give rates."""
    if of_counts or not model.is_time_course:
        return f"{_POOR_SHAPE} Try other laws with fastgrowth compare."
    return f"{_POOR_SHAPE} Choose another --model, such as spline."


def _sentence(model: Model, verdict: Verdict) -> str:
    usual = _FINDINGS[verdict][1]
    return usual if model.is_time_course else _OF_DIAMETERS.get(verdict, model.against.worded(usual))


def message(parameterization: Parameterization, code: int, undetermined: int, of_counts: bool = False) -> str:
    """For a `verdict` row's `code`. `undetermined` has a bit for each parameter."""
    verdict, poor_shape = Verdict(code % POOR_SHAPE), bool(code & POOR_SHAPE)
    sentences = [_sentence(parameterization.model, verdict)]
    if verdict in (Verdict.AT_LIMIT, Verdict.NOT_IDENTIFIED):
        sentences += _about_parameters(parameterization, code, undetermined)
    if poor_shape:
        sentences.append(poor_shape_sentence(parameterization.model, of_counts))
    if parameterization.model.fingerprint and (poor_shape or verdict == Verdict.NOT_IDENTIFIED):
        sentences.append("Or the search missed: try a --start, or give the model a guess.")
    return " ".join(filter(None, sentences))


def _about_parameters(parameterization: Parameterization, code: int, undetermined: int) -> Iterator[str]:
    """A domain that is too narrow comes first, since it causes whatever else is wrong."""
    parameters, ends = parameterization.parameters, ends_of(code, len(parameterization.names))
    at_edge = [_is_at_edge_of_domain(parameterization, *each) for each in zip(parameters, ends, strict=True)]
    others = [k for k in range(len(parameters)) if not at_edge[k]]
    yield from (_about_domain(parameters[k], ends[k]) for k in range(len(parameters)) if at_edge[k])
    yield from _about_undetermined(parameterization, [parameters[k].name for k in others if undetermined >> k & 1])
    yield from (_about_end(parameters[k], ends[k], bool(code & POOR_SHAPE)) for k in others)
    yield _about_runaway(parameterization, ends)


def _about_undetermined(parameterization: Parameterization, names: list[str]) -> Iterator[str]:
    """Whether to measure for longer is for the cautions to say, which see if the readings still rise."""
    if "baseline" in names and "lag" in parameterization.names:
        yield "A baseline cannot be told from the size during a lag. Give a number as --baseline, or --fixed x0=X."
        return
    pair, cure = parameterization.model.confounded or ((), "")
    if pair and set(pair) <= set(names):
        yield f"{' and '.join(pair)} cannot be told apart. {cure}"
        return
    if names:
        yield (
            f"{_listed(names)} not determined by these data. "
            f"Give a known value with --fixed {names[-1]}=X, or choose a simpler --model."
        )
    if "x0" in names and parameterization.logged is not None:
        yield "If t0 is on the plateau, that can spoil the whole fit: give an earlier --t0."


def _about_end(parameter: Parameter, end: End, poor_shape: bool) -> str:
    if end == End.NEITHER:
        return ""
    if end in (End.LOW_BOUND, End.HIGH_BOUND):
        which = "lower" if end == End.LOW_BOUND else "upper"
        return f"{parameter.name} is at its {which} bound. If that is no real limit, widen --bounds."
    side = 0 if end == End.LOW_LIMIT else 1
    found = f"The best fit is at the {parameter.limits[side]}."
    if parameter.reaches[side]:  # such as a lag of zero
        return (
            f"{found} That is a finding, not a fault: --fixed {parameter.name}={parameter.domain[side]:g} holds it so."
        )
    link = "So" if poor_shape else "The curve holds, but"
    return f"{found} {link} {parameter.name} is no estimate: give --fixed {parameter.name}=X, or a simpler --model."


def _is_at_edge_of_domain(parameterization: Parameterization, parameter: Parameter, end: End) -> bool:
    """Of a parameter of the user's own. Those that we add, such as a lag, have a meaning and named limits."""
    is_users = bool(parameterization.model.fingerprint) and not parameter.meaning
    return is_users and end in (End.LOW_LIMIT, End.HIGH_LIMIT)


def _about_domain(parameter: Parameter, end: End) -> str:
    held = f"{parameter.name} is held at the edge of its domain, {parameter.domain_text}, so is no estimate."
    if end == End.LOW_LIMIT and parameter.domain[0] == 0:
        return f"{held} If it may be negative, give the model domains={{{parameter.name!r}: 'real'}}."
    return f"{held} If it may lie beyond, widen the model's domains."


def _about_runaway(parameterization: Parameterization, ends: list[End]) -> str:
    runaway = parameterization.model.runaway
    if runaway is None or not has_run_away(parameterization, ends):
        return ""
    return f"{runaway.name} is no estimate either: the rate to report is {runaway.finite} = {runaway.formula}."


def _listed(names: list[str]) -> str:
    return f"{names[0]} is" if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]} are"
