"""The log-logistic curve of a response against dose. It is no law of growth, so `fit` does not offer it."""

from ..kernels.maths import Number, capped_exp, exp, log, where
from .definition import Model, Sketch, Values
from .parameters import Axis, Parameter, Unit, real

SLOPES = (0.1, 30.0)  # the steepest is a step between two doses of any dilution series


def log_logistic(dose: Number, control: Number, limit: Number, log_ec50: Number, slope: Number) -> Number:
    """From `control` at dose zero to `limit` at high doses, and halfway at the EC50."""
    left = where(dose > 0.0, 1 / (1 + capped_exp(slope * (log(dose) - log_ec50))), 1.0)
    return limit + (control - limit) * left


def _guess(sketch: Sketch) -> Values:
    """The EC50 is always fixed or given a start."""
    return sketch.initial, sketch.final, 0.0, 1.5 * exp(5 * (sketch.vary(0) - 0.5))


LOG_LOGISTIC = Model(
    "log_logistic",
    "y = limit + (control − limit) / (1 + (dose/ec50)^slope)",
    (
        real("control", "response at dose zero", Unit.SIZE, Axis.LINEAR, (-1e4, 1e4)),
        real("limit", "response at high doses", Unit.SIZE, Axis.LINEAR, (-1e4, 1e4)),
        real("log_ec50", "logarithm of the EC50", Unit.NONE, Axis.LINEAR, (-700.0, 700.0)),
        Parameter("slope", "Hill's slope", Unit.NONE, Axis.LOG, SLOPES),
    ),
    _guess,
    curve=log_logistic,
    absolute_time=True,
    can_fall=True,
    is_growth=False,
)
