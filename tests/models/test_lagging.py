"""`lag=True`: a law on Baranyi's clock, against that clock and the law stated apart."""

import pickle

import numpy as np
import pytest
from support import EXACT, T, command, logistic, noisy

import fastgrowth as fg

HOURS = np.linspace(0, 30, 61)


def clock(t, r, lag):
    return t + np.log(np.exp(-r * t) + np.exp(-r * lag) - np.exp(-r * (t + lag))) / r


def lagged(model, lag=5.0):
    law, truth = EXACT[model]
    return law(clock(HOURS, truth.get("r") or truth["k"], lag), **truth), truth | {"lag": lag}


@pytest.mark.parametrize("model", ["exponential", "gompertz", "richards", "cui_lawson"])
def test_curves_and_fits(model):
    y, truth = lagged(model)
    assert fg.simulate(f"{model}+lag", HOURS, truth) == pytest.approx(y, rel=1e-6)
    fit = pickle.loads(pickle.dumps(fg.fit(HOURS + 100, y, model, lag=True)))
    assert fit.model == f"{model}+lag"
    assert fit.params == pytest.approx(truth, rel=1e-3)
    assert fit.predict(HOURS + 100) == pytest.approx(y, rel=1e-4)


def test_the_logistic_with_a_lag_is_baranyi():
    y = lagged("logistic")[0] + np.random.default_rng(0).normal(0, 0.004, (20, HOURS.size))
    ours, baranyi = fg.fit(HOURS, y, lag=True), fg.fit(HOURS, y, "baranyi", lag=True)
    assert baranyi.model == "baranyi"
    assert ours.rss == pytest.approx(baranyi.rss, rel=1e-6)
    assert ours.stderr["lag"] == pytest.approx(baranyi.stderr["lag"], rel=1e-2)
    intervals = fg.bootstrap(ours, n=99)
    assert np.mean((intervals.lower["lag"] < 5) & (intervals.upper["lag"] > 5)) >= 0.8


@fg.curve
def named(t, r, K, x0):
    return K / (1 + (K / x0 - 1) * np.exp(-r * t))


@fg.curve
def unnamed(t, speed, K, x0):
    return K / (1 + (K / x0 - 1) * np.exp(-speed * t))


@fg.ode
def unnamed_rate(t, x, speed, K):
    return speed * x * (1 - x / K)


@pytest.mark.parametrize(("model", "waking"), [(named, 0.6), (unnamed, 0.54), (unnamed_rate, 0.54)])
def test_a_users_law_wakes_at_its_r_or_else_at_its_first_specific_rate(model, waking):
    y = logistic(clock(HOURS, waking, 5), 0.6, 1, 0.1)
    fit = pickle.loads(pickle.dumps(fg.fit(HOURS, y, model, lag=True)))
    assert [*fit.params.values()] == pytest.approx([0.6, 1, 0.1, 5], rel=1e-4)
    assert fit.predict(HOURS) == pytest.approx(y, rel=1e-4)


def test_the_clock_holds_at_any_time():
    params = {"r": 2, "K": 1, "x0": 0.01, "lag": 400}
    assert fg.simulate("logistic+lag", [-900, 0, 10, 1e6], params, t0=0) == pytest.approx([0.01, 0.01, 0.01, 1])


def test_compare_tells_whether_there_is_a_lag():
    y = [lagged("logistic", lag)[0] for lag in (0, 8)] + np.random.default_rng(0).normal(0, 0.001, (2, HOURS.size))
    assert fg.compare(HOURS, y, ["logistic", "logistic+lag"]).winner.tolist() == ["logistic", "logistic+lag"]
    both = fg.compare(HOURS, y, ["logistic", "gompertz"], lag=True, bounds={"lag": (1, 9)})
    assert both.models == ("logistic+lag", "gompertz+lag")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("korf", "an age"),
        ("cui_lawson_mortality", "an age or a date"),
        (fg.curve(lambda t, a: a * t), "needs a parameter x0"),
        (fg.curve(lambda t, x0, lag: x0 + lag * t), "Rename"),
    ],
)
def test_laws_that_cannot_lag_are_refused(model, words):
    with pytest.raises(fg.InputError, match=words):
        fg.fit(T, noisy(), model, lag=True)


def test_a_number_is_not_taken_for_the_lag():
    with pytest.raises(fg.InputError, match="True or False"):
        fg.fit(T, noisy(), lag=3)


def test_the_flag_and_drawing_its_table_again(tmp_path):
    y = lagged("logistic")[0]
    np.savetxt(tmp_path / "well.csv", np.c_[HOURS, y], delimiter=",", header="time,od", comments="")
    command("fit", "well.csv", "--lag", "--no-derived", "--out", "fits.csv", cwd=tmp_path)
    drawn = command("simulate", "--params", "fits.csv", "--times", "12", cwd=tmp_path).stdout
    assert float(drawn.split(",")[-1]) == pytest.approx(y[24], rel=1e-4)
