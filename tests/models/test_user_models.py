import math
import pickle

import mpmath
import numpy as np
import polars as pl
import pytest
from support import EXACT, T, command, noisy

import fastgrowth as fg


@fg.curve
def verhulst(t, r, K, x0):
    return K / (1 + (K / x0 - 1) * np.exp(-r * t))


@fg.ode(domains={"c": (0, 0.999)})
def resource(t, x, r, K, c):
    return r * x * (K - x) / (K - c * x)


@pytest.mark.parametrize(("own", "built_in"), [(verhulst, "logistic"), (resource, "cui_lawson")])
def test_a_users_model_fits_as_the_built_in_does(own, built_in):
    y = noisy(built_in, 20)
    mine, theirs = fg.fit(T, y, pickle.loads(pickle.dumps(own))), fg.fit(T, y, built_in)
    assert mine.rss == pytest.approx(theirs.rss, rel=1e-4)
    assert mine.stderr["K"] == pytest.approx(theirs.stderr["K"], rel=1e-2)
    assert fg.simulate(own, T, EXACT[built_in][1]) == pytest.approx(noisy(built_in, noise=0), abs=1e-6)


@pytest.mark.parametrize(("time_unit", "size_unit"), [(1, 1), (3600, 1e8), (0.01, 1e-4)])
def test_unknown_names_need_no_guess(time_unit, size_unit):
    @fg.curve
    def hill(t, top, half, n):
        return top / (1 + math.pow(half / max(t, 1e-300), n))

    truth = {"top": 30 * size_unit, "half": 9 * time_unit, "n": 2.5}
    t = (T + 1) * time_unit
    assert fg.fit(t, fg.simulate(hill, t, truth), hill).params == pytest.approx(truth, rel=1e-5)


def test_several_states_with_a_guess():
    @fg.ode(states=2, guess=lambda cells, food: {"mu": cells.r, "half": food.top / 2, "gain": cells.top / food.top})
    def monod(t, x, mu, half, gain):
        growth = mu * x[0] * x[1] / (half + x[1])
        return growth, -growth / gain

    truth = {"mu": 0.6, "half": 4, "gain": 0.4, "x01": 0.05, "x02": 10}
    assert fg.fit(T, fg.simulate(monod, T, truth), monod).params == pytest.approx(truth, rel=1e-4)


def test_a_changed_constant_is_never_stale():
    factors = [1.0]

    @fg.curve
    def line(t, a):
        return factors[0] * a * t

    assert fg.simulate(line, [2], {"a": 1}) == 2
    factors[0] = 3.0
    assert fg.simulate(line, [2], {"a": 1}) == 6


def branching(t, a):
    if t > a:
        return t
    return a


def unsupported(t, a):
    return np.arctan(a * t)


@pytest.mark.parametrize(
    ("function", "line", "advice"),
    [(branching, "if t > a:", "np.where"), (unsupported, "np.arctan(a * t)", "exp, expm1")],
)
def test_errors_give_the_line_and_the_cure(function, line, advice):
    with pytest.raises(fg.InputError) as caught:
        fg.fit(T, noisy(), fg.curve(function))
    assert line in str(caught.value)
    assert advice in str(caught.value)
    assert str(caught.value).count("\n") == 2


def test_from_a_file_that_is_edited(tmp_path):
    for power, expected in ((1, "3.0,6.0"), (2, "3.0,18.0")):
        (tmp_path / "mine.py").write_text(
            f"import fastgrowth as fg\n@fg.curve\ndef f(t, a):\n    return a * t**{power}\n"
        )
        done = command("simulate", "--model", "mine.py:f", "--param", "a=2", "--times", "3", cwd=tmp_path)
        assert done.stdout.split() == ["time,size", expected]


def test_a_moment_among_calendar_years_needs_no_guess():
    model = fg.curve(lambda t, top, speed, when: top / (1 + np.exp(speed * (when - t))))
    middles = np.linspace(1996, 2010, 12)
    fits = fg.fit(T + 1990, 2 / (1 + np.exp(0.6 * (middles[:, None] - 1990 - T))), model)
    assert fits.params["when"] == pytest.approx(middles)


def test_a_signed_model_fits_negative_readings():
    line = fg.curve(lambda t, a, b: a + b * t, domains={"a": "real", "b": "real"})
    y = -7 + 0.2 * T + 0.01 * np.cos(7 * T)
    assert list(fg.fit(T, y, line).params.values()) == pytest.approx(np.polyfit(T, y, 1)[::-1], rel=1e-5)


def length_at_age(t, Linf, k, origin):
    return Linf * (1 - np.exp(-k * (t - origin)))


def test_a_parameter_held_by_its_default_domain_points_to_domains():
    age = np.repeat(np.arange(13), 6)
    y = length_at_age(age, 600, 0.2, [[-1.2], [0.5]]) + np.random.default_rng(0).normal(0, 10, (2, age.size))
    held, free = fg.fit(age, y, fg.curve(length_at_age)).message
    assert held.startswith("origin is held at the edge of its domain")
    assert "domains={'origin': 'real'}" in held
    assert "domain" not in free


@pytest.mark.parametrize(
    "written_with",
    [
        lambda exp: lambda t, Linf, k, t0: Linf * (1 - exp(-k * (t - t0))),
        lambda exp: lambda t, top, k, gap: top - gap * exp(-k * t),
    ],
)
def test_a_curve_does_not_run_off_into_rounding_error(written_with):
    age = np.repeat(np.arange(6.0, 17), 2)
    y = length_at_age(age, 900, 0.08, -2) + np.random.default_rng(1).normal(0, 50, (40, age.size))
    fits = fg.fit(age, y, fg.curve(written_with(np.exp)))
    assert next(iter(fits.params.values())).max() > 1e6  # some have no plateau
    with mpmath.workdps(50):
        for fit, readings in zip(fits, y, strict=True):
            exact = [written_with(mpmath.exp)(t, *map(mpmath.mpf, fit.params.values())) for t in age]
            assert fit.rss == pytest.approx(float(((exact - readings) ** 2).sum()), rel=1e-5)


def test_a_parameter_may_be_called_t0(tmp_path):
    source = (
        "import fastgrowth as fg, numpy as np\n@fg.curve\ndef f(t, L, k, t0): return L * (1 - np.exp(k * (t0 - t)))"
    )
    (tmp_path / "mine.py").write_text(source, encoding="utf-8")
    table = np.c_[T + 1, length_at_age(T + 1, 60, 0.2, -1.5)]
    np.savetxt(tmp_path / "fish.csv", table, delimiter=",", header="age,length", comments="")
    command("fit", "fish.csv", "--model", "mine.py:f", "--no-derived", "--out", "fits.csv", cwd=tmp_path)
    assert pl.read_csv(tmp_path / "fits.csv").select("t0", "time_origin").row(0) == pytest.approx((-1.5, 1))
    drawn = command("simulate", "--model", "mine.py:f", "--params", "fits.csv", "--times", "4", cwd=tmp_path).stdout
    assert float(drawn.split(",")[-1]) == pytest.approx(length_at_age(4, 60, 0.2, -1.5))


def test_a_plain_function_is_pointed_to_curve():
    with pytest.raises(fg.InputError, match=r"fg\.curve\(length_at_age\)"):
        fg.fit(fg.example("yeast"), length_at_age)


def test_a_straight_line_has_growth_figures():
    @fg.curve
    def line(t, a, b):
        return a + b * t

    t = np.arange(12.0)
    y = 2 + 3 * t + np.random.default_rng(0).normal(0, 0.1, len(t))
    (row,) = fg.fit(t, y, line).to_polars(derived=True).to_dicts()
    slope, intercept = np.polyfit(t, y, 1)
    assert row["auc"] == pytest.approx(intercept * 11 + slope * 11**2 / 2, rel=1e-5)
