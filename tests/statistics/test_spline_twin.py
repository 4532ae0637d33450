"""The spline's kernel against a dense twin: its fit, where it reads the figures, and their errors."""

import functools

import numpy as np
import pytest
from dense_spline import DenseSpline
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq
from scipy.signal import lfilter
from support import logistic
from twins import assert_same_band, student

import fastgrowth as fg
from fastgrowth.smoothing.posterior import SmoothedChunk
from fastgrowth.smoothing.rows import ARGUMENTS, COVARIANCES, Knot, Row

T = np.linspace(0, 24, 73)
FIRST, T0, BASE_AGE = 2.0, 1.9, 9.3  # the readings are at FIRST + T
RISE = logistic(T, 0.6, 1.5, 0.02)
NORMAL = np.random.default_rng(0).normal(size=len(T))
DRIFT, SIGMA = lfilter([1], [1, -0.8], NORMAL[::-1]), np.geomspace(0.5, 6, len(T))
LAGGED = 0.05 + logistic(T, 0.9, 1.5, 0.0005)


def only(y, kept):
    return np.where(np.isin(np.arange(len(T)), kept), y, np.nan)


def bubbles(at, heights):
    return np.bincount(at, heights, len(T))


CASES = {
    "plain": (LAGGED + np.hypot(0.003, 0.01 * LAGGED) * NORMAL, {}),
    "sigma": (RISE + 0.003 * SIGMA * NORMAL, {"sigma": SIGMA}),
    "log": (LAGGED * np.exp(0.02 * NORMAL), {"scale": "log"}),
    "stiff": (RISE + 0.01 * NORMAL, {"smoothness": 1.5}),
    "under_noise": (logistic(T, 0.7, 1.5, 0.0005) + 0.02 * NORMAL, {}),
    "drifting": (RISE * (1 + 0.02 * DRIFT) + 0.001 * NORMAL, {}),
    "bubbles": (
        RISE + 0.004 * NORMAL + bubbles([8, 9, 22, 40, 50, 58, 66], [0.3, 0.2, 0.2, -0.2, 0.04, 0.03, 0.05]),
        {},
    ),
    "rounded": (np.round(RISE * (1 + 0.001 * NORMAL), 2), {}),
    "corner": (np.minimum(0.01 * np.exp(0.5 * T), 1) * (1 + 0.003 * NORMAL), {}),
    "gap": (only(RISE + 0.005 * NORMAL, np.r_[:28, 42:73]), {}),
    "sparse": (only(RISE * (1 + 0.02 * NORMAL), np.r_[:73:12]), {}),
    "sparse_and_steep": (only(logistic(T, 0.7, 1.5, 0.0001) * np.exp(0.02 * NORMAL), np.r_[:73:6]), {"scale": "log"}),
    "decline": (LAGGED * np.exp(-0.12 * np.logaddexp(0, T - 15)) + 0.004 * NORMAL, {}),
    "two_phases": (logistic(T, 1.2, 0.4, 0.02) + logistic(T, 1, 0.6, 1e-7) + 0.003 * NORMAL, {}),
    "small_second_phase": (logistic(T, 1.2, 1, 0.02) + logistic(T, 1, 0.19, 1e-8) + 0.003 * NORMAL, {}),
    "slight": (1 + logistic(T, 0.6, 0.4, 0.002) + 0.01 * NORMAL, {}),
    "unfinished": (logistic(T, 0.25, 1.5, 0.02) + 0.003 * NORMAL, {}),
}
every_case = pytest.mark.parametrize("case", CASES)


@functools.cache
def smoothed(case):
    """The fit, its rows, its columns at the knots, and its twin."""
    y, options = CASES[case]
    size = np.nanmean(y)
    asked = {"base_age": BASE_AGE, "time_to": size, "rate_between": (size, (size + np.nanmax(y)) / 2)}
    fits = fg.fit(FIRST + T, [y], "spline", t0=T0, **asked, **options)
    chunk = SmoothedChunk.of(fits._record, slice(None))  # noqa: SLF001
    found = chunk.again((*COVARIANCES, Knot.PENALTY, Knot.RATE, Knot.RATE_SCORE))
    rows, seen = found.splines.rows[:, 0], ~np.isnan(y)
    end, precision = int(rows[Row.SEGMENTS]), (1 / SIGMA / np.mean(1 / SIGMA)) ** 2 if case == "sigma" else 1.0
    layout = (end, rows[Row.SPACING], rows[Row.LAST_DIGIT], options.get("scale", case), options.get("smoothness", 1))
    twin = DenseSpline(T[seen] * (end / 24), y[seen] / rows[Row.UNIT], precision, *layout)
    return fits, rows, {column: each[0] for column, each in found.knots.items()}, twin


def changes(twin, peak):
    """The greatest rise and its fold, and the fold of the fall after the peak. A fold counts from the even noise."""
    knots, noise = np.arange(twin.end + 1), np.sqrt(twin.noise.a2)
    sizes = np.exp(twin.at(knots))
    least, bottom = np.minimum.accumulate(sizes), sizes[knots > peak].min(initial=np.inf)
    return (sizes - least).max(), (sizes / np.maximum(least, noise)).max(), np.exp(twin.at(peak)) / max(bottom, noise)


def summit(score, knot, low, high, reach):
    near = np.linspace(max(knot - reach, low), min(knot + reach, high), 1501)
    return near[score(near).argmax()]


@every_case
def test_the_curve_its_noise_and_its_outliers(case):
    fits, rows, knots, twin = smoothed(case)
    assert_array_equal(~np.isnan(fits.residuals()[0][~np.isnan(CASES[case][0])]), twin.used)
    assert_allclose(rows[[Row.EVEN_NOISE, Row.PROPORTIONAL_NOISE]] ** 2, [twin.noise.a2, twin.noise.b2], rtol=1e-5)
    assert_allclose(knots[Knot.PENALTY][: twin.end], twin.penalty, rtol=1e-5)
    assert_allclose(knots[Knot.COEFFICIENT], twin.coefficients, atol=1e-6)
    for k, column in enumerate(COVARIANCES):
        assert_allclose(knots[column][: twin.end + 3 - k], np.diag(twin.covariance, k), rtol=1e-4, atol=1e-10)
    leverages, residuals = (twin.variance_of_x * twin.noise.weight(twin.x))[twin.used], fits.residuals()[0]
    residuals = residuals[~np.isnan(residuals)]
    expected = [leverages.sum(), (~twin.used).sum(), residuals[1:] @ residuals[:-1]]
    assert_allclose(rows[[Row.EFFECTIVE_DF, Row.OUTLIERS, Row.SERIAL]], expected, rtol=1e-5)

    at = np.array([0.1, 0.33, 0.9]) * twin.end
    reach = student(0.9, max(twin.used.sum() - leverages.sum(), 3)) * 1.25 * twin.error(twin.basis(at))
    band = rows[Row.UNIT] * np.exp(twin.at(at)) * [np.exp(-reach), 1 + reach]
    assert_same_band(np.array(fits.band(FIRST + at * 24 / twin.end, level=0.9))[:, 0], band)


@every_case
def test_where_the_figures_are_read(case):
    _, rows, columns, twin = smoothed(case)
    knots = np.arange(twin.end + 1)
    highest = (twin.at(knots) - twin.error(twin.basis(knots))).argmax()
    assert rows[Row.PEAK] == pytest.approx(summit(twin.at, highest, 0, twin.end, 20 / 27), abs=0.02)
    doubt = np.where(knots > twin.end - 2, 3, 1) * np.exp(twin.at(knots)) * twin.error(twin.basis(knots, 1))
    fastest = (twin.speed(knots) - doubt).argmax()
    assert rows[Row.FASTEST] == pytest.approx(summit(twin.speed, fastest, 0, twin.end, 20 / 27), abs=0.02)

    rise, fold, fall = changes(twin, rows[Row.PEAK])
    assert rows[Row.LEAST_PHASE] == pytest.approx(rise / 10, rel=1e-5)
    found = [columns[Knot.RATE][knots], columns[Knot.RATE_SCORE][knots]]
    assert_allclose(found, twin.rates(0, twin.end, np.log(fold), 1), atol=1e-5)
    assert_steepest(twin, rows[[Row.RISE_FROM, Row.RISE_TO]], (0, twin.end, np.log(fold)), 1)
    if case == "decline":
        assert_steepest(twin, rows[[Row.FALL_FROM, Row.FALL_TO]], (rows[Row.PEAK], twin.end, np.log(fall)), -1)
    elif case != "drifting":
        assert not rows[[Row.FALL_FROM, Row.FALL_TO]].any()


def assert_steepest(twin, found, within, sign):
    def rate(position):
        start, stop = twin.stretch(position, *within)
        return sign * (twin.at(stop) - twin.at(start)) / (stop - start)

    best = summit(rate, twin.rates(*within, sign)[1].argmax(), 0, twin.end, 0.5)
    assert_allclose(found, twin.stretch(best, *within), atol=0.05)


def figures(twin, rows, coefficients):
    """By their definitions. Greatest values are read where the fit's are, and lags may be under zero."""
    unit, step, fastest = rows[Row.UNIT], 24 / twin.end, rows[Row.FASTEST]
    curve = type(twin.basis)(twin.basis.t, coefficients, 3)
    (begin, end), fall = rows[[Row.RISE_FROM, Row.RISE_TO]], rows[[Row.FALL_FROM, Row.FALL_TO]]
    rate, size = (curve(end) - curve(begin)) / ((end - begin) * step), np.exp(curve(fastest))
    speed, top = size * curve(fastest, 1) / step, curve(rows[Row.PEAK])
    found = {
        "max_specific_rate": rate,
        "doubling_time": np.log(2) / rate,
        "log_lag": FIRST - T0 + begin * step - (curve(begin) - curve(0)) / rate,
        "max_death_rate": (curve(fall[0]) - curve(fall[1])) / (step * (np.ptp(fall) or 1)),
        "max_rate": unit * speed,
        "lag": FIRST - T0 + fastest * step - (size - np.exp(curve(0))) / speed,
        "max_size": unit * np.exp(top),
        "site_index": unit * np.exp(curve((BASE_AGE - FIRST) / step)),
    }
    inflection = brentq(lambda x: curve(x, 2) + curve(x, 1) ** 2, fastest - 0.1, fastest + 0.1)
    found |= {"t_max_rate": FIRST + step * inflection, "size_at_max_rate": unit * np.exp(curve(inflection))}
    for share in (10, 50, 90):
        level = top + np.log(share / 100)
        if curve(0) < level:
            found[f"t{share}"] = FIRST + step * brentq(lambda x, level=level: curve(x) - level, 0, rows[Row.PEAK])
    level = np.log(rows[ARGUMENTS["time_to_size"]] / unit)
    found["time_to"] = FIRST + step * brentq(lambda x: curve(x) - level, 0, rows[Row.PEAK])
    higher = np.log(rows[ARGUMENTS["rate_between_to"]] / unit)
    t_higher = FIRST + step * brentq(lambda x: curve(x) - higher, 0, rows[Row.PEAK])
    found["rate_between"] = (higher - level) / (t_higher - found["time_to"])
    fine = np.linspace(0, twin.end, 2001)
    return found | {"auc": unit * step * np.trapezoid(np.exp(curve(fine)), fine)}


@pytest.mark.parametrize("case", ["plain", "log", "sigma", "decline", "slight"])
def test_figures_and_their_errors_by_the_delta_method(case):
    fits, rows, _, twin = smoothed(case)
    exact, moves = figures(twin, rows, twin.coefficients), 1e-7 * np.eye(twin.end + 3)
    moved = [figures(twin, rows, twin.coefficients + move) for move in moves]
    for name, value in exact.items():
        error = 1.25 * twin.error(np.array([each[name] - value for each in moved]) / 1e-7)
        assert_allclose(fits.derived[name], max(value, 0), rtol=1e-4, err_msg=name)
        assert_allclose(fits.derived_stderr[name], error, rtol=3e-3, err_msg=name)
    middle = rows[[Row.RISE_FROM, Row.RISE_TO]]
    tangent = [FIRST + middle.mean() * 24 / twin.end, rows[Row.UNIT] * np.exp(twin.at(middle).mean())]
    assert_allclose(rows[[Row.TANGENT_TIME, Row.TANGENT_SIZE]], tangent, rtol=1e-5)


@every_case
def test_phases(case):
    fits, rows, columns, twin = smoothed(case)
    table, step = fits.phases.to_polars(), 24 / twin.end
    expected = twin.phases(changes(twin, rows[Row.PEAK])[0] / 10)
    assert table["phase"].to_list() == list(range(1, int(fits.derived["n_phases"][0]) + 1))
    assert_allclose(table["start", "end", "gain"], expected * [step, step, rows[Row.UNIT]] + [FIRST, FIRST, 0], 1e-5)
    for (start, end, _), rate, speed in zip(expected, table["max_specific_rate"], table["max_rate"], strict=True):
        knots = np.arange(int(start), int(np.ceil(end)) + 1)
        steepest = columns[Knot.RATE][knots[columns[Knot.RATE_SCORE][knots].argmax()]] / step
        has_steepest = start <= rows[[Row.RISE_FROM, Row.RISE_TO]].mean() <= end
        assert rate == pytest.approx(fits.derived["max_specific_rate"][0] if has_steepest else steepest)
        fastest = twin.speed(rows[Row.FASTEST] if start <= rows[Row.FASTEST] <= end else knots).max()
        assert speed == pytest.approx(fastest * rows[Row.UNIT] / step, rel=1e-5)


@pytest.mark.parametrize(
    ("case", "name", "words"),
    [
        ("under_noise", "log_lag", "lost in the noise"),
        ("slight", "t50", "past this"),
        ("unfinished", "t90", "level off"),
    ],
)
def test_a_missing_figure_has_its_reason(case, name, words):
    y, options = CASES[case]
    fits = fg.fit(T, [y], "spline", **options)
    assert np.isnan([fits.derived[name], fits.derived_stderr[name]]).all()
    assert words in fits.derived_reason[name][0]


@pytest.mark.parametrize(("t0", "is_outside"), [(-0.33, False), (-0.34, True), (23.9, False), (24.1, True)])
def test_the_first_reading_stands_for_a_t0_up_to_one_interval_before_it(t0, is_outside):
    assert np.isnan(fg.fit(T, CASES["plain"][0], "spline", t0=t0).derived["lag"]) == is_outside


def test_a_t0_before_the_readings_is_given_as_the_reason():
    assert "outside the readings" in fg.fit(T, CASES["plain"][0], "spline", t0=-1).derived_reason["lag"]
