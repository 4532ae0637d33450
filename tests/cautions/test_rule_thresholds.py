"""Both sides of each threshold of the cautions, on a hand-made fit of one sound culture. A row has a field, a value at
which the rule holds, one at which it does not, and whatever else differs from that culture."""

from types import SimpleNamespace as Record

import numpy as np
import pytest

from fastgrowth.cautions import case, of_fit, of_readings
from fastgrowth.cautions.case import Case
from fastgrowth.cautions.diagnostics import Diagnostics
from fastgrowth.cautions.rules import CAUTIONS, REMARKS

RULES = {rule.name: rule for rule in (*CAUTIONS, *REMARKS)}
NAN = np.nan
NUMBERS = {
    "noise": 0.001,
    "late_noise": 0.001,
    "start": 0.02,
    "top": 2.02,
    "top_time": 17,
    "fall": 0,
    "climb": 0.2,
    "spikes": 0,
    "earliest": 0,
    "curve_start": 0.02,
    "curve_fall": 0,
    "scatter": 0.01,
    "line_gain": 0.01,
    "decades": 2,
    "residual_products": 0,
    "residual_squares": 2,
    "last_pace": 0.3,
    "last_pace_error": 0.01,
    "waiting_share": 0.25,
    "miss_at_small_sizes": 0,
    "top_run": 1,
    "top_run_time": 12,
    "top_run_step": 20,
    "n_censored": 0,
    "first": 0,
    "last": 20,
    "n_points": 100,
    "n_set_aside": 0,
    "subtracted": 0,
    "K": 2,
    "K_error": 0.001,
    "x0": 0.02,
    "rate": 2,
    "rate_error": 0,
    "max_rate": 3,
    "t_max_rate": 10,
    "t90": 15,
    "max_death_rate": 0,
    "rss": 1,
    "origin": 0,
    "poor_shape": False,
    "open": False,
    "free": True,
    # What the second opinions say.
    "distance": 50,
    "smooth": 2,
    "smooth_error": 0.001,
    "if_true": NAN,
    "seen": 2,
}
SETTINGS = {
    "by_age": False,
    "law": True,
    "plateau": True,
    "log_scale": False,
    "counts": False,
    "whole": False,
    "absolute_time": False,
    "extra": (),
    **dict.fromkeys(("blanks", "blank_levels", "sigma", "limits", "baseline", "t0", "shared", "name", "after")),
    "loss": "squared",
    "value_name": "size",
    "y": (NAN, 1, 2),
}


def one(value):
    return None if value is None else np.array([value])


def solution_with(**changes):
    assert changes.keys() <= NUMBERS.keys() | SETTINGS.keys()
    x = Record(**SETTINGS | changes | {name: one(changes.get(name, usual)) for name, usual in NUMBERS.items()})
    params = {"K": x.K, "x0": x.x0} | dict.fromkeys(x.extra, one(1.0))
    values = {"max_specific_rate": x.rate} | {
        k: vars(x)[k] for k in ("max_rate", "t_max_rate", "t90", "max_death_rate")
    }
    plan = Record(
        parameterization=Record(names=tuple(params)),
        model=Record(
            is_time_course="bh" not in params,
            capacity="K",
            has_plateau=x.plateau,
            absolute_time=x.absolute_time,
            is_law_of_age=False,
        ),
        options=Record(shared=x.shared, t0=x.t0, serial=False),
        readings=Record(log_scale=x.log_scale, counts=x.counts),
        joint=tuple(map(list(params).index, x.shared or ())),
        baseline=x.baseline,
        loss=x.loss,
    )
    data = Single(blanks=one(x.blanks), blank_levels=one(x.blank_levels), sigma=x.sigma, limits=one(x.limits))
    vars(data).update(
        groups={},
        whole=x.whole,
        value_name=x.value_name,
        named=x.name is not None,
        ids=one(x.name),
        t=one((0.0, 1.0, 2.0)),
        y=one(x.y),
    )
    solution = Single(given=x, data=data, plan=plan, params=params, stderr={"K": x.K_error}, rss=x.rss, t0=x.origin)
    vars(solution).update(
        is_by_age=x.by_age,
        follows_law=x.law,
        is_separate=x.law and not x.shared,
        estimates=Record(subtracted=x.subtracted[None]),
        is_free=dict.fromkeys(params, x.free),
        is_undetermined=lambda _: x.open,
        times_fitted=(x.first, x.last),
        n_points=x.n_points,
        n_set_aside=x.n_set_aside,
        n_censored=x.n_censored,
        n_free=one(3),
        poor_shape=x.poor_shape,
        figures=Record(values=values, errors={"max_specific_rate": x.rate_error, "max_rate": one(0.001)}),
        take=lambda _: solution,
    )
    return solution


class Single(Record):
    def __len__(self):
        return 1


@pytest.fixture(autouse=True)
def _hand_made_opinions(monkeypatch):
    def despiked(solution):
        after = solution_with(**solution.given.after or {})
        return Record(before=solution, after=after, distance=solution.given.distance, time=one(7.0))

    def smoothed(solution, which):
        return (solution.given.smooth if len(which) else one(NAN)), solution.given.smooth_error

    monkeypatch.setattr(case, "figures_of", lambda solution: solution.figures)
    monkeypatch.setattr(Case, "greatest_rate_seen", property(lambda self: self.solution.given.seen))
    monkeypatch.setattr(Case, "fitted_readings", property(lambda self: self.solution.data.y))
    monkeypatch.setattr(of_readings, "are_whole", lambda data: data.whole)
    monkeypatch.setattr(of_fit, "despiked", despiked)
    monkeypatch.setattr(of_fit, "smoothed_rates", smoothed)
    monkeypatch.setattr(of_fit, "smoothed_rates_of_law", lambda solution, _: solution.given.if_true)


@np.errstate(all="ignore")
def finding(rule, **changes):
    solution = solution_with(**changes)
    diagnostics = Diagnostics(*(getattr(solution.given, name) for name in Diagnostics._fields))
    return RULES[rule].find(Case(solution, diagnostics))


UNDER_LIMIT = [(0.1, NAN), (NAN, NAN), (NAN, NAN)]
# For each rule, a fit that it holds for, with the doubt and the details that it must give.
FAULTS = {
    "drift": ({"start": 2, "top": 2.1}, 1.0, {"rise": 0.1, "least": 0.6}),
    "blank_rises": ({"blanks": True}, 1.0, {}),
    "mostly_falls": ({"law": False, "start": 2, "fall": 1.5, "curve_fall": 1.5}, 1.0, {"fall": 1.5, "climb": 0.2}),
    "baseline": ({"start": 0.2, "top": 2, "curve_start": 0.2, "waiting_share": 0.5}, 0.5, {"level": 0.2}),
    "unused_blank": ({"blank_levels": 0.01}, 0.5, {"level": 0.01}),
    "below_zero": ({"start": -0.1, "top": 1.9}, 0.25, {"level": -0.1}),
    "decades": ({"decades": 4, "miss_at_small_sizes": 2}, 1.0, {"decades": 4}),
    "dropped_zeros": ({"log_scale": True, "n_set_aside": 25}, 0.2, {"share": 0.2}),
    "ceiling": ({"top_run": 9}, 0.5, {"count": 9, "level": 2.02, "time": 12}),
    "spike": ({"spikes": 1, "rate": 2.6}, 0.3, {"time": 7, "cure": "--loss cauchy"}),
    "decline": ({"fall": 0.505}, 0.25, {"time": 17, "share": 0.25}),
    "rate_disagrees": ({"rate": 3}, 0.5, {"share": 0.5, "side": "above", "smooth": 2}),
    "no_plateau": ({"K": 8.08}, 0.75, {}),
    "extrapolated": ({"first": 4, "t_max_rate": 24}, 0.25, {"time": 24, "first": 4, "last": 20}),
    "late_start": ({"first": 4, "earliest": 4, "extra": ("lag",)}, 0.2, {"first": 4, "began": 0}),
    "under_limit": ({"limits": UNDER_LIMIT, "extra": ("lag",)}, 0.5, {"limit": 0.1}),
    "serial_noise": ({"residual_products": 1.14}, 0.0, {"factor": 2}),
    "small_counts": ({"whole": True, "start": 2, "top": 60}, 0.0, {}),
    "under_breast_height": ({"extra": ("bh",), "y": (0, 5, 9)}, 1.0, {"count": 1, "bh": 1}),
    "t90": ({"first": 10, "t90": 21}, 0.0, {"side": "after the last"}),
    "rate_before_readings": ({"by_age": True, "rate": 3}, 0.0, {"doubling": np.log(2) / 2}),
    "counted_late": ({"first": 15, "earliest": 12}, 3 / 8, {"first": 15, "began": 12}),
    "unseen_deaths": ({"fall": 0.1}, 0.0, {}),
}
RISING, WELL = {"K": 2, "last_pace": 0.9}, {"name": "plate/B7", "waiting_share": 0.25}
THRESHOLDS = [
    ("drift", "top", 2.59, 2.61, {}),
    ("drift", "top", 2.89, 2.91, {"subtracted": 1}),
    ("drift", "top", 2.29, 2.31, {"blanks": False, "blank_levels": 1}),
    ("drift", "top", 2.59, 2.61, {"blank_levels": 1}),
    ("drift", "curve_fall", 0.59, 0.61, {}),
    ("drift", "curve_fall", 0.79, 0.81, {"top": 2.8, "subtracted": 2}),
    ("blank_rises", "blanks", True, False, {}),
    ("mostly_falls", "climb", 1.49, 1.51, {}),
    ("mostly_falls", "top", 2.59, 2.61, {}),
    ("mostly_falls", "curve_fall", 0.61, 0.59, {}),
    ("mostly_falls", "law", False, True, {}),
    ("baseline", "start", 0.071, 0.069, {}),
    ("baseline", "start", 0.101, 0.099, {"extra": ("lag",)}),
    ("baseline", "start", 0.101, 0.099, {"law": False}),
    ("baseline", "waiting_share", 0.365, 0.355, {}),
    ("baseline", "curve_start", 0.159, 0.161, {"waiting_share": 0.25}),
    ("baseline", "noise", 0.049, 0.051, {}),
    ("baseline", "start", 0.031, 0.029, WELL),
    ("baseline", "top", 3.9, 4.1, WELL),
    ("baseline", "start", 0.81, 0.79, WELL | {"top": 10, "curve_start": 0.8}),
    ("baseline", "name", "B7", "tree", WELL),
    ("baseline", "blank_levels", None, 0.1, {}),
    ("baseline", "blank_levels", NAN, 0.1, {}),
    ("unused_blank", "blank_levels", 0.0021, 0.0019, {}),
    ("unused_blank", "blanks", None, False, {}),
    ("below_zero", "start", -0.021, -0.019, {"top": 1.98}),
    ("below_zero", "noise", 0.024, 0.026, {}),
    ("below_zero", "curve_start", -0.049, -0.051, {}),
    ("decades", "decades", 2.51, 2.49, {}),
    ("decades", "miss_at_small_sizes", 0.70, 0.69, {}),
    ("decades", "log_scale", False, True, {}),
    ("decades", "sigma", None, 0.1, {}),
    ("dropped_zeros", "n_set_aside", 6, 5, {}),
    ("dropped_zeros", "log_scale", True, False, {}),
    ("ceiling", "top_run", 4, 3, {}),
    ("ceiling", "top_run_step", 3.6, 3.4, {}),
    ("ceiling", "n_censored", 0, 9, {}),
    ("ceiling", "by_age", False, True, {}),
    ("spike", "spikes", 1, 0, {}),
    ("spike", "distance", 6.1, 5.9, {}),
    ("spike", "rate", 2.11, 2.09, {}),
    ("spike", "rate", 1.89, 1.91, {}),
    ("spike", "max_rate", 3.16, 3.14, {"rate": 2}),
    ("spike", "K", 2.11, 2.09, {"rate": 2}),
    ("spike", "after", {"rate_error": 0.59}, {"rate_error": 0.61}, {}),
    ("spike", "after", {"rss": NAN}, {}, {"rate": 2}),
    ("spike", "after", {}, {"rate": NAN}, {"rate": NAN}),
    ("decline", "fall", 0.301, 0.299, {}),
    ("decline", "late_noise", 0.126, 0.127, {}),
    ("decline", "curve_fall", 0.252, 0.253, {}),
    ("rate_disagrees", "rate", 2.31, 2.29, {}),
    ("rate_disagrees", "rate", 1.69, 1.71, {}),
    ("rate_disagrees", "rate", 0.5, 0, {}),
    ("rate_disagrees", "rate_error", 0.26, 0.27, {"n_points": 24}),
    ("rate_disagrees", "rate_error", 0.21, 0.22, {"n_points": 24, "smooth_error": 0.16}),
    ("rate_disagrees", "smooth_error", 0.26, 0.27, {"n_points": 24, "rate_error": NAN}),
    ("rate_disagrees", "if_true", 2.141, 2.139, {}),
    ("rate_disagrees", "if_true", 1.69, 1.71, {"smooth_error": 0.1}),
    ("no_plateau", "K", 3.37, 3.36, {}),
    ("no_plateau", "last_pace", 0.621, 0.619, RISING),
    ("no_plateau", "last_pace", 0.621, 0.619, {"law": False}),
    ("no_plateau", "line_gain", 0.81, 0.79, {"K": 2}),
    ("no_plateau", "open", True, False, {"K": 2}),
    ("no_plateau", "last_pace", 0.081, 0.079, {}),
    ("no_plateau", "fall", 0.299, 0.301, {}),
    ("no_plateau", "plateau", True, False, {}),
    ("no_plateau", "free", True, False, {}),
    ("no_plateau", "shared", ("x0",), ("K",), {}),
    ("no_plateau", "blanks", None, True, RISING | {"law": False}),
    ("extrapolated", "t_max_rate", 21.7, 21.5, {}),
    ("extrapolated", "t_max_rate", 2.3, 2.5, {}),
    ("late_start", "first", 1.01, 0.99, {}),
    ("late_start", "first", 0.6, 0.4, {"last": 10}),
    ("late_start", "extra", ("lag",), (), {}),
    ("late_start", "t0", None, 0, {}),
    ("counted_late", "first", 9.9, 10.1, {"earliest": 10}),
    ("counted_late", "earliest", -2, 0, {"first": 0}),
    ("under_limit", "x0", 0.099, 0.101, {}),
    ("under_limit", "y", (NAN, 1, 2), (1, 1, 2), {}),
    ("under_limit", "free", True, False, {}),
    ("under_limit", "extra", ("lag",), (), {}),
    ("serial_noise", "residual_products", 0.582, 0.578, {}),
    ("serial_noise", "residual_products", 0.586, 0.584, {"n_points": 400}),
    ("serial_noise", "scatter", 0.00101, 0.00099, {}),
    ("serial_noise", "poor_shape", False, True, {}),
    ("under_breast_height", "y", (0.99, 5, 9), (1, 5, 9), {}),
    ("small_counts", "start", 9.9, 10.1, {}),
    ("small_counts", "top", 8.1, 7.9, {}),
    ("small_counts", "sigma", None, 0.1, {}),
    ("t90", "t90", 20.11, 20.09, {}),
    ("t90", "t90", 9.89, 9.91, {}),
    ("rate_before_readings", "rate", 2.21, 2.19, {}),
    ("rate_before_readings", "absolute_time", True, False, {"by_age": False}),
    ("rate_before_readings", "origin", -1, 0, {"by_age": False}),
    ("unseen_deaths", "fall", 0.061, 0.059, {}),
    ("unseen_deaths", "max_death_rate", 0, 0.1, {}),
]
EXEMPTIONS = [
    ("by_age", False, True, "drift baseline unused_blank below_zero decades rate_disagrees late_start"),
    ("value_name", "OD600 (1 h)", "Height (m)", "drift baseline unused_blank below_zero ceiling"),
    ("value_name", "wavelength 600", "h", "baseline small_counts"),
    ("counts", False, True, "drift baseline ceiling decades rate_disagrees small_counts"),
    ("law", True, False, "spike rate_disagrees serial_noise"),
    ("extra", (), ("baseline",), "baseline unused_blank below_zero"),
    ("baseline", None, 0.0, "baseline unused_blank"),
    ("blanks", None, True, "drift baseline below_zero spike decline rate_disagrees no_plateau extrapolated"),
    ("subtracted", 0, 10, "unused_blank late_start serial_noise"),  # which makes the rise drift
]
THRESHOLDS += [(rule, *row, {}) for *row, rules in EXEMPTIONS for rule in rules.split()]


def test_every_caution_has_a_fault_here():
    assert {rule.name for rule in CAUTIONS} <= FAULTS.keys()


@pytest.mark.parametrize("rule", FAULTS)
def test_the_sound_culture_is_left_alone(rule):
    assert not np.any(finding(rule).holds)


@pytest.mark.parametrize(
    ("rule", "field", "inside", "outside", "others"), THRESHOLDS, ids=[f"{row[0]}-{row[1]}" for row in THRESHOLDS]
)
def test_both_sides(rule, field, inside, outside, others):
    fault = FAULTS[rule][0] | others
    assert np.all(finding(rule, **fault | {field: inside}).holds)
    assert not np.any(finding(rule, **fault | {field: outside}).holds)


@pytest.mark.parametrize(
    ("rule", "changes", "doubt", "details"),
    [
        *((rule, *row) for rule, row in FAULTS.items()),
        ("blank_rises", {"blanks": True, "start": 2}, 0.0, {}),
        ("below_zero", {"start": -1}, 1.0, {}),
        ("spike", {"spikes": 1, "rate": 9, "loss": "cauchy"}, 1.0, {"cure": "--model spline"}),
        ("spike", {"spikes": 1, "after": {"rss": NAN}}, 1.0, {}),
        ("decline", {"fall": 3.03}, 1.0, {"share": 1.5}),
        ("rate_disagrees", {"rate": 1.5}, 0.25, {"share": 0.25, "side": "below"}),
        ("rate_disagrees", {"rate": 9}, 1.0, {"share": 3.5}),
        ("no_plateau", RISING, 0.2, {}),
        ("no_plateau", RISING | {"law": False}, 0.0, {}),
        ("extrapolated", {"t_max_rate": 99}, 1.0, {}),
        ("serial_noise", {"residual_products": 2}, 0.0, {"factor": np.sqrt(199)}),
        ("t90", {"t90": -1}, 0.0, {"side": "before the first"}),
    ],
)
def test_the_doubt_and_the_details(rule, changes, doubt, details):
    found = finding(rule, **changes)
    assert np.all(found.holds)
    assert np.ravel(found.doubt)[0] == pytest.approx(doubt)
    assert {name: np.ravel(found.details[name])[0] for name in details} == pytest.approx(details)
