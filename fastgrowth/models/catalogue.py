"""The growth figures. Laws, the spline, tables, units, intervals, the glossary and the report all follow this list.

To add one, append its entry to `FIGURES`, and give its formula for laws in figures/landmarks/formulas.py and for the
spline in smoothing/landmarks.py.
"""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Scale(enum.Enum):
    """What sort of number a figure is, which decides how its error is judged and its interval made."""

    TIME = enum.auto()  # its error counts against the span of the readings
    POSITIVE = enum.auto()  # its error is nearly symmetric on a log scale
    SIGNED = enum.auto()  # positive, unless the curve can fall
    PLAIN = enum.auto()
    COUNT = enum.auto()


class Landmark(enum.Enum):
    """A point of a curve. The figures that are read at the same one go missing, or come into doubt, together."""

    FASTEST = enum.auto()  # the greatest dx/dt
    STEEPEST = enum.auto()  # the greatest slope of ln x
    TOP = enum.auto()  # the greatest size
    DEATH = enum.auto()  # the steepest fall of ln x


class Subject(enum.Enum):
    """What grew, which decides the figures that people publish."""

    CULTURE = enum.auto()
    TREE = enum.auto()


class Argument(NamedTuple):
    """A number that the caller gives to define a figure."""

    name: str  # of its column in the results, and its key in a pickle
    meaning: str
    is_time: bool = False  # at which the curve is read
    is_size: bool = False  # on the readings' own scale, with any baseline: the curve is read where it first gets there
    is_above_baseline: bool = False  # it must be, as the figure takes the logarithm of what is left


class Request(NamedTuple):
    """The option of `fit` that asks for a figure. One with several arguments holds a tuple, with an entry for each."""

    option: str
    arguments: tuple[Argument, ...]
    label: str  # follows the unit, in terms of the arguments' names

    def given_in(self, options: object) -> dict[str, np.ndarray]:
        """Each argument by name, as one number or one for each series. Empty if the option was not given."""
        value = getattr(options, self.option)
        if value is None:
            return {}
        values = value if len(self.arguments) > 1 else [value]
        return {argument.name: np.asarray(each) for argument, each in zip(self.arguments, values, strict=True)}

    def left_blank(self, count: int) -> np.ndarray | tuple[np.ndarray, ...]:
        """The option's value for so many series, none of which is given a number."""
        blanks = tuple(np.full(count, np.nan) for _ in self.arguments)
        return blanks if len(blanks) > 1 else blanks[0]


@dataclass(frozen=True)
class Figure:
    name: str
    title: str  # for people
    meaning: str
    unit: str  # in terms of {size} and {time}
    scale: Scale
    read_at: Landmark | None = None
    share_of_plateau: float | None = None  # for the time at which the curve reaches that
    from_t0: bool = False  # it counts from t0, and from the size then
    never_negative: bool = False  # for one that can be exactly zero
    headline: tuple[Subject, int] | None = None  # for what it is among the first figures shown, and in which place
    request: Request | None = None  # for one that is given only when asked for. It then leads the headline.

    @property
    def arguments(self) -> tuple[Argument, ...]:
        return self.request.arguments if self.request else ()


def _time_to_share(name: str, share: float, in_words: str) -> Figure:
    meaning = f"When the curve reaches {in_words} of its plateau."
    return Figure(name, f"Time to {share:.0%}", meaning, "{time}", Scale.TIME, share_of_plateau=share)


# In the order of the results table. Programs read that, so a new figure goes last.
FIGURES = (
    Figure(
        "max_rate",
        "Greatest increase",
        "The steepest slope of the curve.",
        "{size}/{time}",
        Scale.POSITIVE,
        read_at=Landmark.FASTEST,
        headline=(Subject.TREE, 1),
    ),
    Figure(
        "t_max_rate",
        "Time of greatest increase",
        "When the curve is steepest.",
        "{time}",
        Scale.TIME,
        read_at=Landmark.FASTEST,
        headline=(Subject.TREE, 2),
    ),
    Figure(
        "size_at_max_rate",
        "Size at greatest increase",
        "The size when the curve is steepest.",
        "{size}",
        Scale.POSITIVE,
        read_at=Landmark.FASTEST,
    ),
    Figure(
        "max_specific_rate",
        "Growth rate",
        "The steepest slope of ln(size), often written µmax.",
        "1/{time}",
        Scale.SIGNED,
        read_at=Landmark.STEEPEST,
        headline=(Subject.CULTURE, 1),
    ),
    Figure(
        "doubling_time",
        "Doubling time",
        "The time to double at that growth rate: ln 2 divided by it.",
        "{time}",
        Scale.POSITIVE,
        read_at=Landmark.STEEPEST,
        headline=(Subject.CULTURE, 2),
    ),
    Figure(
        "lag",
        "Lag, linear scale",
        "From t0 until the tangent at the steepest slope crosses the starting size.",
        "{time}",
        Scale.TIME,
        read_at=Landmark.FASTEST,
        from_t0=True,
        never_negative=True,
    ),
    _time_to_share("t10", 0.1, "10%"),
    _time_to_share("t50", 0.5, "half"),
    _time_to_share("t90", 0.9, "90%"),
    Figure(
        "auc",
        "Area under the curve",
        "From the first reading to the last.",
        "{size}·{time}",
        Scale.SIGNED,
        headline=(Subject.CULTURE, 5),
    ),
    Figure(
        "max_size",
        "Greatest size",
        "The curve's greatest size during the run, without the blank.",
        "{size}",
        Scale.POSITIVE,
        read_at=Landmark.TOP,
        headline=(Subject.CULTURE, 4),
    ),
    # The lag of Zwietering, Jongenburger, Rombouts and van 't Riet (Appl. Environ. Microbiol. 56, 1990).
    Figure(
        "log_lag",
        "Lag",
        "From t0 until the tangent to ln(size) at the growth rate crosses the starting size.",
        "{time}",
        Scale.TIME,
        read_at=Landmark.STEEPEST,
        from_t0=True,
        never_negative=True,
        headline=(Subject.CULTURE, 3),
    ),
    Figure("n_phases", "Phases", "How many separate spurts of growth there are.", "", Scale.COUNT),
    Figure(
        "max_death_rate",
        "Death rate",
        "The steepest fall of ln(size), or 0 if the curve never falls.",
        "1/{time}",
        Scale.PLAIN,
        read_at=Landmark.DEATH,
        never_negative=True,
    ),
    Figure(
        "site_index",
        "Site index",
        "The curve's size at the base age.",
        "{size}",
        Scale.POSITIVE,
        request=Request(
            "base_age",
            (Argument("base_age", "The age at which the site index is read.", is_time=True),),
            "at age {base_age:g}",
        ),
    ),
    Figure(
        "time_to",
        "Time to size",
        "When the curve, with its baseline, first reaches the size that was asked for.",
        "{time}",
        Scale.TIME,
        request=Request(
            "time_to",
            (Argument("time_to_size", "The size that the curve reaches at time_to.", is_size=True),),
            "to reach {time_to_size:g}",
        ),
    ),
    Figure(
        "rate_between",
        "Rate between sizes",
        "The mean slope of ln(size), from when the curve first reaches one size until it first reaches another.",
        "1/{time}",
        Scale.POSITIVE,
        request=Request(
            "rate_between",
            (
                Argument(
                    "rate_between_from",
                    "The size, with any baseline, where rate_between begins.",
                    is_size=True,
                    is_above_baseline=True,
                ),
                Argument("rate_between_to", "The size, with any baseline, where rate_between ends.", is_size=True),
            ),
            "from {rate_between_from:g} to {rate_between_to:g}",
        ),
    ),
)
IN_FORMAT_1 = 10  # the first so many have their columns among those of format 1, and the others after all of them


def _names_where(holds: Callable[[Figure], bool]) -> tuple[str, ...]:
    return tuple(figure.name for figure in FIGURES if holds(figure))


BY_NAME = {figure.name: figure for figure in FIGURES}
NAMES = tuple(BY_NAME)
SHARES = {figure.name: figure.share_of_plateau for figure in FIGURES if figure.share_of_plateau is not None}
OF_PLATEAU = tuple(SHARES)
AT_FASTEST = _names_where(lambda figure: figure.read_at is Landmark.FASTEST)
AT_STEEPEST = _names_where(lambda figure: figure.read_at is Landmark.STEEPEST)
FROM_T0 = _names_where(lambda figure: figure.from_t0)
REQUESTS = tuple(figure.request for figure in FIGURES if figure.request)
ARGUMENTS = tuple(argument for request in REQUESTS for argument in request.arguments)
SIZES = tuple(argument.name for argument in ARGUMENTS if argument.is_size)
AT_SIZES = _names_where(lambda figure: any(argument.is_size for argument in figure.arguments))


def headline_of(subject: Subject) -> tuple[str, ...]:
    """The figures that people publish, the most wanted first."""
    places = {each.headline[1]: each.name for each in FIGURES if each.headline and each.headline[0] is subject}
    return tuple(places[place] for place in sorted(places))


def arguments_in(options: object) -> dict[str, np.ndarray]:
    """Those of every figure that these options of `fit` ask for."""
    return {name: value for request in REQUESTS for name, value in request.given_in(options).items()}


NEEDS_THE_TOP = (*AT_FASTEST, *OF_PLATEAU, "max_size", "auc")  # too low if the largest readings are off the scale
