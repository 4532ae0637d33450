"""The spline where the reader could not measure: beyond a detection limit."""

import pickle
import warnings

import numpy as np
import pytest
from support import command, logistic

import fastgrowth as fg

HOURS = np.linspace(0, 24, 97)
RATE = "max_specific_rate"
CURVE = logistic(HOURS, 0.6, 2.0, 0.002)


def read(sizes=CURVE, count=40):
    rng = np.random.default_rng(0)
    return sizes * rng.normal(1, 0.01, (count, len(sizes))) + rng.normal(0, 0.001, (count, len(sizes)))


def written(path, y, under=-np.inf, over=np.inf):
    def cell(value):
        return f"<{under}" if value < under else f">{over}" if value > over else f"{value:.5f}"

    lines = [",".join(["time", *(f"A{k + 1}" for k in range(len(y)))])]
    lines += [",".join([str(t), *map(cell, row)]) for t, row in zip(HOURS, y.T, strict=True)]
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_the_rate_is_read_above_a_lower_limit(scale):
    y = read()
    fits = fg.fit(HOURS, y, "spline", detection_limit=0.1, scale=scale)
    assert set(fits.status) == {"ok"}
    assert fits.to_polars()["n_censored"].to_list() == (y < 0.1).sum(axis=1).tolist()
    assert np.median(fits.derived[RATE]) == pytest.approx(0.6 * (1 - 0.1 / 2), rel=0.05)
    assert np.isnan(fits.derived["log_lag"]).all()
    area, intervals = np.trapezoid(CURVE, HOURS), fg.bootstrap(fits, n=199)
    assert np.mean((intervals.lower["auc"] < area) & (area < intervals.upper["auc"])) > 0.85
    assert np.median(intervals.upper["auc"]) < 1.02 * area


def test_censored_readings_undo_the_bias_of_those_that_chanced_to_be_seen():
    sizes = 0.1 + logistic(HOURS, 1.2, 1.0, 1e-8)
    y = sizes + np.random.default_rng(0).normal(0, 0.01, (60, len(HOURS)))
    fits = fg.fit(HOURS, y, "spline", detection_limit=0.1)
    assert np.mean(fits.predict([3.0, 6.0])) == pytest.approx(0.1, abs=0.003)  # those seen average 0.108


@pytest.mark.parametrize("over", [0.6, 1.9])
def test_the_curve_stays_at_an_upper_limit_and_says_so(tmp_path, over):
    fits = fg.fit(fg.read(written(tmp_path / "plate.csv", read(), over=over)), "spline")
    assert set(fits.status) == {"ok"}
    assert fits.derived["auc"] == pytest.approx(np.trapezoid(np.minimum(CURVE, over), HOURS), rel=0.03)
    assert np.median(fits.derived[RATE]) == pytest.approx(0.6, rel=0.05)
    assert all("upper limit" in reason for reason in fits.derived_reason["auc"])


def test_a_lone_censored_reading_far_from_the_curve_is_an_outlier(tmp_path):
    y = read(count=2)
    y[0, 70], y[1, 30] = -1, 9
    fits = fg.fit(fg.read(written(tmp_path / "plate.csv", y, under=-0.5, over=3)), "spline")
    assert fits.derived["max_size"] == pytest.approx(2, rel=0.02)
    assert fits.derived[RATE] == pytest.approx(0.6, rel=0.08)


def test_a_series_is_the_same_beside_a_censored_one_and_from_a_pickle():
    y = read(count=3)
    fits = fg.fit(HOURS, y, "spline", detection_limit=[-1, 0.1, 0.1])
    assert fits[0].derived_stderr[RATE] == fg.fit(HOURS, y[0], "spline").derived_stderr[RATE]
    alone = fg.fit(HOURS[::-1], y[1, ::-1], "spline", detection_limit=0.1)
    for other in (fits[1], pickle.loads(pickle.dumps(fits))[1]):
        np.testing.assert_array_equal(other.band([9.0]), alone.band([9.0]))


def test_a_law_is_set_against_the_spline_whatever_is_censored():
    y = read(0.01 * np.exp(5 * np.exp(-np.exp(1.5 - 0.35 * HOURS))), 4)
    assert fg.fit(HOURS, y).cautions["rate_disagrees"].all()
    assert fg.fit(HOURS, y, detection_limit=[-1, -1, -1, 0.012]).cautions["rate_disagrees"].all()


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("model", ["spline", "logistic"])
def test_a_series_wholly_under_its_limit_did_not_grow(model, scale):
    with warnings.catch_warnings(action="error"):
        fits = fg.fit(HOURS, read(count=2), model, detection_limit=[0.1, 5], scale=scale)
        fits.to_polars(derived=True), fits.advice, fits.band([1.0]), fg.bootstrap(fits, n=99).lower["auc"]
    assert fits.status.tolist() == ["ok", "no_growth"]


def test_the_command_draws_and_reports_a_plate_with_limits(tmp_path):
    plate = written(tmp_path / "plate.csv", read(count=3) * [[1], [0.5], [0.001]], under=0.02, over=1.5)
    outputs = ["--report", tmp_path / "report.html"]
    done = command("fit", plate, "--model", "spline", "--bootstrap", "99", *outputs)
    assert (done.returncode, "Warning" in done.stderr) == (0, False), done.stderr


def test_zeros_before_a_colony_is_seen_are_under_a_limit():
    y = 400 * read()
    y[y < 40] = 0
    fits = fg.fit(HOURS, y, "spline")
    assert fits.derived[RATE] == pytest.approx(0.57, rel=0.12)
    assert fits.to_polars()["n_censored"].to_list() == (y == 0).sum(axis=1).tolist()
    assert not fg.fit(HOURS, y).cautions["rate_disagrees"].any()
    assert "n_censored" not in fg.fit(HOURS, y, "spline", detection_limit=0).to_polars()


def test_zeros_of_rounding_and_of_counting_are_readings():
    counts = np.random.default_rng(0).poisson(50 * CURVE, (40, len(HOURS)))
    for y in (read().round(2), counts, read() - read()[:, :1]):
        assert "n_censored" not in fg.fit(HOURS, y, "spline").to_polars()


def test_a_spline_that_saw_only_the_slowing_disputes_no_law():
    y = 400 * read()
    assert not fg.fit(HOURS, np.where(y < 200, 0, y)).cautions["rate_disagrees"].any()


def test_a_series_with_only_limits_and_so_no_sigma_has_no_band():
    with warnings.catch_warnings(action="error"):
        fit = fg.fit(HOURS, 0 * HOURS, "spline", detection_limit=1, sigma=np.nan * HOURS)
        assert np.isnan(fit.band([1.0], prediction=True)).all()
