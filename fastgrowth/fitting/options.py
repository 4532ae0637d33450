"""The options of a fit, each declared once.

From this table come the signature and the docstring of `fit`, the checks in by_kind.py, the command's flags, the
report's record and the pickles. It imports nothing heavy, as `fastgrowth --help` reads it.
"""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict

from ..limits import STARTS


class Kind(enum.Enum):
    """What an option holds. by_kind.py has a check for each kind, and cli/fit_flags.py a way to read its text."""

    WORD = enum.auto()  # one of its `words`
    SWITCH = enum.auto()
    COUNT = enum.auto()
    NUMBER = enum.auto()  # one for all series, or one for each
    SIZES = enum.auto()  # a lower NUMBER and a higher one
    PARAMETERS = enum.auto()  # their names
    VALUES = enum.auto()  # a NUMBER for each of some parameters
    RANGES = enum.auto()  # a pair of them
    WINDOW = enum.auto()  # a pair of times, for all series or for each
    LABELS = enum.auto()  # grouping columns, or a label for each series
    LIMIT = enum.auto()  # raises one of limits.py, and is no part of the plan
    COVARIATES = enum.auto()  # named columns of labels or numbers, for each of some parameters
    NESTING = enum.auto()  # a grouping column, and some parameters
    ELSEWHERE = enum.auto()  # no part of the plan: it belongs to the data, or to how the work is spread


@dataclass(frozen=True)
class Option:
    kind: Kind
    default: Any
    accepts: str  # as a docstring gives a type
    doc: str
    flag: str = ""  # the help of the command's flag. Without it there is no flag.
    metavar: str = "X"
    words: tuple[str, ...] = ()  # the texts that it takes, besides what its kind allows
    least: float | None = None


class FitOptions(TypedDict, total=False):
    lag: Annotated[
        bool,
        Option(
            Kind.SWITCH,
            False,
            "bool",
            "Whether the culture must first wake. This adds the parameter `lag`, and '+lag' to the model's name.",
            "Give the law a lag before growth starts.",
        ),
    ]
    fixed: Annotated[
        Mapping[str, Any] | None,
        Option(
            Kind.VALUES,
            None,
            "dict",
            "Parameters to hold, as in ``{'K': 30}``. A value is one number, or one for each series.",
            "Hold a parameter, as in K=30.",
            "NAME=X",
        ),
    ]
    bounds: Annotated[
        Mapping[str, Any] | None,
        Option(
            Kind.RANGES,
            None,
            "dict",
            "Limits for parameters, as in ``{'K': (10, 50), 'r': (None, 2)}``, for all series or for each.",
            "Bound a parameter, as in K=10:50 or r=:2.",
            "NAME=LOW:HIGH",
        ),
    ]
    start: Annotated[
        Mapping[str, Any] | None,
        Option(
            Kind.VALUES,
            None,
            "dict",
            "Starting values, given as for `fixed`. They are seldom needed.",
            "Start a parameter here. Seldom needed.",
            "NAME=X",
        ),
    ]
    t0: Annotated[
        Any,
        Option(
            Kind.NUMBER,
            None,
            "float or array",
            "The time at which the size is x0, and from which a lag counts. By default each series' first time.",
            "The time at which x0 stands. By default each series' first.",
            "TIME",
        ),
    ]
    window: Annotated[
        Any,
        Option(
            Kind.WINDOW,
            None,
            "(start, end), a list of such pairs, or 'to_peak'",
            "Fit only the readings between these times, with None for an open end. 'to_peak' leaves out the readings "
            "after each series' own peak.",
            "Fit only these times, as in 2:18 or :18. Or to_peak, to leave out each series' decline.",
            "START:END",
            words=("to_peak",),
        ),
    ]
    baseline: Annotated[
        Any,
        Option(
            Kind.NUMBER,
            None,
            "float, array, 'plate', 'min' or 'fit'",
            "The reading at size zero, such as a blank's, which is subtracted. 'plate' takes what the sterile wells "
            "of each plate read, 'min' takes each series' least reading, and 'fit' estimates it as one more parameter.",
            "A number to subtract, plate for what each plate's sterile wells read, min, or fit for a free offset.",
            words=("plate", "min", "fit"),
        ),
    ]
    min_growth: Annotated[
        Any,
        Option(
            Kind.NUMBER,
            None,
            "float or array",
            "A series that rises by less than this has the status `no_growth`. By default 5% of its reading.",
            "A smaller rise than this is no growth. By default 5% of the reading.",
            least=0,
        ),
    ]
    scale: Annotated[
        str,
        Option(
            Kind.WORD,
            "linear",
            "'linear' or 'log'",
            "'log' fits the logarithms of the readings, and sets aside those at or under zero.",
            "linear (the default), or log to fit logarithms.",
            "NAME",
            words=("linear", "log"),
        ),
    ]
    logged: Annotated[
        str,
        Option(
            Kind.WORD,
            "auto",
            "'auto', 'log10', 'ln', 'log2' or 'no'",
            "Says that the readings are logarithms. The curve is then of the sizes themselves, fitted on the log scale "
            "unless `scale` is given. 'auto' goes by the heading, such as ``log10 CFU/mL``.",
            "The readings are logarithms: log10, ln or log2. Or no. By default, as their heading says.",
            "NAME",
            words=("auto", "log10", "ln", "log2", "no"),
        ),
    ]
    detection_limit: Annotated[
        Any,
        Option(
            Kind.NUMBER,
            None,
            "float or array",
            "A reading under this, such as a count of zero, is taken to show only that the size is under it. "
            "A cell such as ``<100`` in a file needs no option.",
            "Readings under this, such as zeros, show only that the size is under it.",
        ),
    ]
    loss: Annotated[
        str,
        Option(
            Kind.WORD,
            "squared",
            "'squared', 'soft_l1' or 'cauchy'",
            "What a residual costs. The last two resist outliers.",
            "squared (the default), or soft_l1 or cauchy to resist outliers.",
            "NAME",
            words=("squared", "soft_l1", "cauchy"),
        ),
    ]
    sigma: Annotated[
        Any,
        Option(Kind.ELSEWHERE, None, "float or array", "Each reading's relative uncertainty, as in `curve_fit`."),
    ]
    absolute_sigma: Annotated[
        bool,
        Option(
            Kind.SWITCH,
            False,
            "bool",
            "Whether `sigma` is each reading's known standard deviation, as in `curve_fit`. Errors, bands and profiles "
            "then rest on it. The bootstrap still takes the noise from the residuals.",
            "Take --sigma as known standard deviations.",
        ),
    ]
    base_age: Annotated[
        Any,
        Option(
            Kind.NUMBER,
            None,
            "float or array",
            "Adds the growth figure `site_index`, which is each curve's size at this age.",
            "Add site_index: each curve's size at this age.",
            "AGE",
            least=0,
        ),
    ]
    time_to: Annotated[
        Any,
        Option(
            Kind.NUMBER,
            None,
            "float or array",
            "Adds the growth figure `time_to`, which is when each curve first reaches this size. Give the size as a "
            "reading, with any `baseline` in it.",
            "Add time_to: when each curve first reaches this reading.",
            "SIZE",
        ),
    ]
    rate_between: Annotated[
        Any,
        Option(
            Kind.SIZES,
            None,
            "(low, high)",
            "Adds the growth figure `rate_between`, which is each curve's mean specific rate on its way from one size "
            "to the other. Each is one number or one for each series, and is given like that of `time_to`.",
            "Add rate_between: the mean specific rate between two readings, as in 0.03:0.35.",
            "LOW:HIGH",
        ),
    ]
    smoothness: Annotated[
        Any,
        Option(
            Kind.NUMBER,
            None,
            "float or array",
            "For the spline, which otherwise finds its own: 2 smooths over twice as long a time, and 0.5 over half.",
            "For the spline: 2 smooths over twice as long, and 0.5 over half. Seldom needed.",
            least=0,
        ),
    ]
    shared: Annotated[
        str | Sequence[str] | None,
        Option(
            Kind.PARAMETERS,
            None,
            "str or list of str",
            "Parameters that all series have in common or, with `within`, all series of a group.",
            "Parameters that the series have in common.",
            "NAMES",
        ),
    ]
    within: Annotated[
        Any,
        Option(
            Kind.LABELS,
            None,
            "str, list of str or array",
            "The groups within which parameters are shared: grouping columns, or a label for each series.",
            "Share them only within these groups.",
            "COLUMNS",
        ),
    ]
    random: Annotated[
        str | Sequence[str] | None,
        Option(
            Kind.PARAMETERS,
            None,
            "str or list of str",
            "Parameters that vary at random between series, which makes the fit a mixed model. The others are common "
            "to all series. The result's `population` describes them.",
            "Fit a mixed model, in which these parameters vary between series.",
            "NAMES",
        ),
    ]
    covariates: Annotated[
        Mapping[str, Any] | None,
        Option(
            Kind.COVARIATES,
            None,
            "dict",
            "What parameters depend on, as in ``{'K': 'site'}``: a column, a list of columns, or "
            "``{name: a value for each series}``. A column holds labels, unless it is named as ``'altitude:number'`` "
            "or its values are given as floats. With no `random`, the series differ in nothing else.",
            "Let a parameter depend on columns, as in K=site or K=site+altitude:number.",
            "NAME=COLUMNS",
        ),
    ]
    noise: Annotated[
        str,
        Option(
            Kind.WORD,
            "even",
            "'even', 'poisson' or 'power'",
            "'poisson' fits counts, zeros included, by maximum likelihood, and estimates their `dispersion`. "
            "With `random` or `covariates`, 'power' lets the noise go as a fitted power of the curve's size.",
            "even (the default), poisson for counts, or power, with --random or --covariates, to grow with size.",
            "NAME",
            words=("even", "poisson", "power"),
        ),
    ]
    nested: Annotated[
        Mapping[str, str | Sequence[str]] | None,
        Option(
            Kind.NESTING,
            None,
            "dict",
            "A grouping column above the series, and the parameters that vary at random between its groups, as in "
            "``{'plot': 'K'}`` or ``{'plate': ['r', 'K']}``.",
            "Let these parameters of a mixed model vary between plots or plates, as in plot=K or plot=K,k.",
            "COLUMN=NAMES",
        ),
    ]
    serial: Annotated[
        bool,
        Option(
            Kind.SWITCH,
            False,
            "bool",
            "Whether a mixed model's noise is correlated along a series: by ``population.serial ** gap``, for two "
            "readings a time `gap` apart.",
            "Let a mixed model's noise be correlated, the more so the nearer two readings are in time.",
        ),
    ]
    method: Annotated[
        str,
        Option(
            Kind.WORD,
            "lm",
            "'lm', 'grid' or 'scipy'",
            "The search: Levenberg-Marquardt, the 3ⁿ direct search, or SciPy's `least_squares`.",
            "lm (the default), grid or scipy.",
            "NAME",
            words=("lm", "grid", "scipy"),
        ),
    ]
    starts: Annotated[
        int | str,
        Option(
            Kind.COUNT,
            "auto",
            "int or 'auto'",
            "How many starts each series gets. 'auto' spends further starts on doubtful fits alone.",
            "Force this many starts. By default, more where in doubt.",
            "N",
            words=("auto",),
            least=1,
        ),
    ]
    max_steps: Annotated[
        int | None,
        Option(
            Kind.COUNT,
            None,
            "int",
            "The most steps of one search. The default depends on `method`.",
            "The most steps of one search.",
            "N",
            least=1,
        ),
    ]
    seed: Annotated[
        int,
        Option(
            Kind.COUNT, 0, "int", "Varies the further starts.", "Seeds everything random. By default 0.", "N", least=0
        ),
    ]
    max_starts: Annotated[
        int | None,
        Option(
            Kind.LIMIT, None, "int", f"Raises the limit on `starts`, which is {STARTS.default:,}.", STARTS.help, "N"
        ),
    ]
    n_jobs: Annotated[
        int | None,
        Option(
            Kind.ELSEWHERE,
            None,
            "int",
            "How many workers to use, as in joblib. By default all cores, or what `joblib.parallel_config` says.",
        ),
    ]
    progress: Annotated[
        bool | None,
        Option(
            Kind.ELSEWHERE, None, "bool", "Whether to show a bar. By default, for a long run in a terminal or notebook."
        ),
    ]


OPTIONS: dict[str, Option] = {name: declared.__metadata__[0] for name, declared in FitOptions.__annotations__.items()}
DEFAULTS = {name: option.default for name, option in OPTIONS.items() if option.kind not in (Kind.ELSEWHERE, Kind.LIMIT)}
