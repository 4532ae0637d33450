"""Both sides of each threshold in fitting/diagnosis/, on a hand-made optimum. Its rules are plain arithmetic, so
NumPy's scalars stand in for the lanes. A row has a rule, a field, a value at which the rule holds, one at which it
does not, and whatever else differs from a sound fit."""

import contextlib
from types import SimpleNamespace as Record

import numpy as np
import pytest

from fastgrowth.fitting.diagnosis.identifiability import judge_identifiability
from fastgrowth.fitting.diagnosis.optimum import Optimum
from fastgrowth.fitting.diagnosis.restarts import rounds_of_restarts
from fastgrowth.fitting.diagnosis.shape import judge_shape
from fastgrowth.fitting.parameterization import Parameterization
from fastgrowth.fitting.verdict import End, Verdict
from fastgrowth.kernels.jet import variables
from fastgrowth.kernels.rows import layout
from fastgrowth.models.parameters import CAPACITY, FIRST_SIZE, RATE, Axis, Unit

NAN, ROWS = np.nan, layout(3, 1)
NUMBERS = {
    "points": 100,
    "tss": 50,
    "misfit": 0.5,
    "rss": 0.5,
    "variance": 0.04,
    "r": 2,
    "K": 4,
    "x0": 0.1,
    "r_error": 0.1,
    "K_error": 0.1,
    "lower": NAN,
    "upper": NAN,
    "coordinate": 0,
    "start": NAN,
    "verdict": 0,
    "serial": 0,
    "plain_serial": 0,
    "first_squares": 1,
    "line_squares": 30,
    "plateau_squares": 0.25,
    "span": 0.5,
    "greatest_leap": np.inf,
    "leap_time": 0.005,
    "estimated_rate": 2,
    "size": 4,
    "normal": 100,
    "gradient": 1,
    "coupling": 0,
}
SETTINGS = {
    **dict.fromkeys(("robust", "joint", "fixed", "can_fall", "always_doubtful"), False),
    "fingerprint": "",
    "tried": True,
    "is_growth": True,
    "has_plateau": True,
    "rate": {},
    "third": "x0",
}


class Cell:
    def __init__(self, value):
        self.value = value

    def get(self):
        return self.value

    def set(self, value, only):
        self.value = value if only else self.value


class OneLane(dict):
    cell, lanes = Cell, np.bool_

    def read(self, rows):
        return [self[row] for row in rows]

    def if_any(self, _):
        return contextlib.nullcontext()


@np.errstate(all="ignore")
def judged(**changes):
    """Bounds, `fixed`, `coordinate` and `rate` are of the first parameter, r."""
    assert changes.keys() <= NUMBERS.keys() | SETTINGS.keys()
    x = Record(**SETTINGS | changes | {name: np.float64(changes.get(name, usual)) for name, usual in NUMBERS.items()})
    parameters = (RATE.but(**x.rate), CAPACITY, FIRST_SIZE.but(name=x.third))
    model = Record(**vars(x), capacity="K")
    names, nan = tuple(each.name for each in parameters), np.float64(NAN)
    form = Record(rows=ROWS, parameters=parameters, names=names, model=model, scale=Parameterization.scale)
    form.is_direct = lambda _: True
    singles = ("serial", "plain_serial", "first_squares", "line_squares", "plateau_squares", "greatest_leap", "span")
    frame = OneLane({getattr(ROWS, name): getattr(x, name) for name in singles})
    frame |= {ROWS.sizes[0]: x.size, ROWS.first: 0.0, ROWS.origin: 0.0}
    frame |= dict.fromkeys(ROWS.estimates[0], x.estimated_rate)
    frame.update(zip(ROWS.leap_times, (0.0, x.leap_time), strict=True))
    columns = {"coordinates": (x.coordinate, 0, 0), "low": [-9] * 3, "high": [9] * 3, "start": (x.start, NAN, NAN)}
    for name, column in (columns | {"gradient": (x.gradient, 0, 0)}).items():
        frame.update(zip(getattr(ROWS, name), np.array(column, float), strict=True))
    values, normal = [x.r, x.K, x.x0], [[x.normal, x.coupling, 0], [x.coupling, 100, 0], [0, 0, 100]]
    fit = Optimum(
        *(form, x.robust, x.joint, 1.0, np.bool_(x.tried), variables(values), values),
        *([x.lower, nan, nan], [x.upper, nan, nan], list(np.array([x.fixed, False, False]))),
        [list(row) for row in np.array(normal, float)],
        *(x.points, x.points - 3, x.tss, x.rss, x.variance, x.misfit),
    )
    shape, known = judge_shape(frame, fit), judge_identifiability(frame, fit, [x.r_error, x.K_error, np.float64(1)])
    rounds = rounds_of_restarts(frame, fit, x.verdict, known, shape)
    found = {"r open": known.undetermined[0], "K open": known.undetermined[1], "missed": known.missed_growth}
    found |= {"at limit": known.at_limit, "one round": rounds == 1, "two rounds": rounds == 2}
    return vars(shape) | found | {end.name: known.ends[0] == end for end in End}


LIMITS = {"rate": {"limits": ("none", "a step")}}
USERS, JUMP = {"fingerprint": "mine"}, {"first_squares": 49.4}
SPARSE = {"points": 19, "variance": 0.06}
POOR = {"serial": 0.3}
CORNER = {"rate": {"abrupt": (1.0, 3.0)}, "upper": 9}
UNKNOWN = {"verdict": Verdict.NOT_IDENTIFIED}
THRESHOLDS = [
    ("hinted", "serial", 0.068, 0.067, {}),
    ("patterned", "serial", 0.111, 0.109, {}),
    ("poor", "serial", 0.201, 0.199, {}),
    ("poor", "misfit", 1.36, 1.37, POOR),
    ("poor", "plain_serial", 0.201, 0.199, {"robust": True}),
    ("poor", "robust", True, False, {"plain_serial": 0.3}),
    ("poor", "rss", 64.1, 63.9, {"joint": True}),
    ("poor", "rss", 0.41, 0.39, {"joint": True, "variance": 1e-6}),
    ("poor", "joint", True, False, {"rss": 99}),
    ("r open", "r_error", 10.1, 9.9, {}),
    ("r open", "r_error", 2.1e6, 1.9e6, {"variance": 0}),
    ("r open", "r_error", 20.1, 19.9, {"rate": {"axis": Axis.LINEAR}, "r": -2}),
    ("r open", "r", np.inf, 2, {}),
    ("r open", "fixed", False, True, {"r_error": 99}),
    ("r open", "coordinate", 9, 8.9, {}),
    ("r open", "coordinate", -9, -8.9, {}),
    ("r open", "upper", NAN, 2, {"coordinate": 9}),
    ("r open", "first_squares", 49.15, 49.13, {}),
    ("r open", "first_squares", 24.8, 24.7, {"variance": 4}),
    ("r open", "points", 5, 4, JUMP),
    ("r open", "joint", False, True, JUMP),
    ("r open", "is_growth", True, False, JUMP),
    ("r open", "r_error", 2.1e5, 1.9e5, LIMITS | {"coordinate": -9, "normal": 1e-4}),
    ("r open", "coordinate", -9, 9, LIMITS | {"r_error": 1e6, "normal": 1e-4}),
    ("K open", "K_error", 10.1, 9.9, {}),
    ("K open", "K_error", 10.1, 9.9, {"size": 8}),
    ("K open", "K_error", 2.51, 2.49, {"size": 2}),
    ("K open", "K_error", 10.1, 9.9, {"size": 2, "joint": True}),
    ("K open", "K_error", 10.1, 9.9, {"size": 2, "has_plateau": False}),
    ("K open", "line_squares", 49.491, 49.489, {}),
    ("K open", "lower", NAN, 0.1, {"line_squares": 49.9}),
    ("K open", "upper", NAN, 9, {"line_squares": 49.9}),
    ("K open", "coordinate", 0, 9, LIMITS | {"K_error": 99}),
    ("K open", "x0", 5, 3, {}),
    ("missed", "x0", 4 + 4.4e-9, 4 + 3.6e-9, {}),
    ("missed", "can_fall", False, True, {"x0": 5}),
    ("missed", "fingerprint", "", "mine", {"x0": 5}),
    ("at limit", "coordinate", -9, -8.9, LIMITS),
    ("LOW_LIMIT", "fixed", False, True, LIMITS | {"coordinate": -9}),
    ("HIGH_LIMIT", "fixed", False, True, LIMITS | {"coordinate": 9}),
    ("LOW_BOUND", "lower", 2, NAN, LIMITS | {"coordinate": -9}),
    ("HIGH_BOUND", "upper", 2, NAN, LIMITS | {"coordinate": 9}),
    ("LOW_LIMIT", "normal", 3.9e-6, 4.1e-6, USERS),
    ("LOW_LIMIT", "gradient", 0.1, -0.1, USERS | {"normal": 1e-9}),
    ("LOW_LIMIT", "lower", NAN, 0.1, USERS | {"normal": 1e-9}),
    ("LOW_LIMIT", "fingerprint", "mine", "", {"coordinate": -9}),
    ("two rounds", "variance", 0.051, 0.049, SPARSE),
    ("two rounds", "points", 19, 20, SPARSE | {"third": "lag"}),
    ("two rounds", "greatest_leap", 0.34, 0.33, SPARSE),
    ("two rounds", "third", "lag", "x0", SPARSE | {"greatest_leap": 0.1}),
    ("two rounds", "tried", True, False, SPARSE),
    ("two rounds", "r", 1, 0.99, CORNER),
    ("two rounds", "r", 3, 3.01, CORNER),
    ("two rounds", "upper", 9, NAN, CORNER),
    ("one round", "misfit", 7.8, 7.7, {}),
    ("one round", "misfit", 2.3, 2.2, {"points": 19}),
    ("one round", "points", 19, 20, {"misfit": 5}),
    ("one round", "start", 1, NAN, {"misfit": 5}),
    ("one round", "can_fall", True, False, {"misfit": 5}),
    ("one round", "fingerprint", "mine", "", {"misfit": 5}),
    ("one round", "always_doubtful", True, False, {"misfit": 5}),
    ("one round", "rate", {"abrupt": (5, 9)}, {}, {"misfit": 5}),
    ("one round", "misfit", 1.3, 1.2, UNKNOWN),
    ("one round", "third", "lag", "x0", UNKNOWN | {"points": 47}),
    ("one round", "points", 47, 48, UNKNOWN | {"third": "lag"}),
    ("one round", "x0", np.inf, 0.1, {"third": "lag"}),
    ("one round", "leap_time", 0.021, 0.019, {"estimated_rate": 100}),
    ("one round", "estimated_rate", 15.1, 14.9, {"leap_time": 0.1}),
    ("one round", "verdict", Verdict.OUT_OF_STEPS, Verdict.AT_LIMIT, {}),
    ("one round", "coordinate", 9, -9, LIMITS),
    ("one round", "start", 1, NAN, POOR),
    ("one round", "robust", True, False, POOR),
    ("one round", "serial", 0.111, 0.109, USERS),
    ("one round", "serial", 0.068, 0.067, {"always_doubtful": True}),
    ("one round", "points", 22, 23, {"always_doubtful": True}),
    ("one round", "fixed", False, True, {"always_doubtful": True, "rate": {"usual": 2.0, "unit": Unit.DURATION}}),
]


def test_a_sound_fit_has_no_finding():
    assert [name for name, holds in judged().items() if holds] == ["NEITHER"]


@pytest.mark.parametrize(
    ("rule", "field", "inside", "outside", "others"), THRESHOLDS, ids=[f"{row[0]}-{row[1]}" for row in THRESHOLDS]
)
def test_both_sides(rule, field, inside, outside, others):
    assert judged(**others | {field: inside})[rule]
    assert not judged(**others | {field: outside})[rule]
