"""Counts as logarithms, and under a detection limit. All are simulated."""

import io
import pickle

import numpy as np
import pytest
from scipy import optimize, stats
from support import command, logistic

import fastgrowth as fg

HOURS = np.array([0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 21, 24, 30, 36.0])


def counts(series=1, x0=30, seed=0):
    curve = logistic(HOURS, 0.7, 1e9, x0)
    return curve * np.exp(np.random.default_rng(seed).normal(0, 0.3, (series, len(HOURS))))


def table(**columns):
    return io.StringIO("\n".join(",".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)]))


def written(y, under=100):
    return [f"<{under}" if x < under else f"{x:.6g}" for x in y]


@pytest.mark.parametrize(
    ("heading", "log"),
    [
        ("log10 CFU/mL", np.log10),
        ("Log CFU", np.log10),
        ("logCFU", np.log10),
        ("cfu_log10", np.log10),
        ("lg N", np.log10),
        ("ln N", np.log),
        ("ln(cells)", np.log),
        ("Log2 OD", np.log2),
    ],
)
def test_a_heading_of_logarithms_is_understood(heading, log):
    y = counts()[0]
    with pytest.warns(UserWarning, match="--logged"):
        fits = fg.fit(fg.read(table(Time=HOURS, **{heading: log(y)})))
    assert fits[0].params == pytest.approx(fg.fit(HOURS, y, scale="log").params, rel=1e-6)


@pytest.mark.parametrize("heading", ["logger 2", "Logan", "log volume", "catalog", "kiln", "biology"])
def test_other_logs_are_left_alone(heading):
    y = np.log10(counts()[0])
    assert fg.fit(fg.read(table(Time=HOURS, **{heading: y}))).params["K"][0] < 12


def test_each_column_may_have_the_heading_and_an_unknown_base_is_asked_for():
    y = np.log10(counts(2))
    with pytest.warns(UserWarning, match="log10"):
        assert (fg.fit(fg.read(table(Time=HOURS, **{"log CFU a": y[0], "log CFU b": y[1]}))).params["K"] > 1e8).all()
    data = fg.read(table(Time=HOURS, **{"log N": y[0]}))
    with pytest.raises(fg.InputError, match="which base"):
        fg.fit(data)
    assert fg.fit(data, logged="log10").derived["doubling_time"][0] == pytest.approx(np.log(2) / 0.7, rel=0.1)
    assert fg.fit(data, logged="no").params["K"][0] < 12


@pytest.mark.parametrize("scale", ["log", "linear"])
def test_censored_readings_have_tobins_likelihood(scale):
    rng, onto = np.random.default_rng(1), np.log if scale == "log" else np.asarray
    y = counts()[0] if scale == "log" else logistic(HOURS, 0.5, 1000, 10) + rng.normal(0, 25, len(HOURS))
    under, over = (300, 7e8) if scale == "log" else (60, 1010)
    cells = [f">{over}" if x > over else cell for x, cell in zip(y, written(y, under), strict=True)]
    fit = fg.fit(fg.read(table(Time=HOURS, N=cells)), scale=scale)[0]

    def cost(logs):
        curve, sd = onto(logistic(HOURS, *np.exp(logs[:3]))), np.exp(logs[3])
        terms = [stats.norm.logcdf(onto(under), curve, sd), stats.norm.logsf(onto(over), curve, sd)]
        return -np.select([y < under, y > over], terms, stats.norm.logpdf(onto(y), curve, sd)).sum()

    ours = np.array(list(fit.params.values()))
    best = optimize.minimize(cost, np.log([*ours, 0.3 if scale == "log" else 25]))
    errors = np.array(list(fit.stderr.values()))
    assert (y < under).sum() > 2 and (y > over).any()
    assert (abs(ours - np.exp(best.x[:3])) < 0.15 * errors).all()
    assert fit.t0 == 0
    assert "detection limit" in fit.message


def test_the_errors_hold_the_truth():
    fits = fg.fit(HOURS, counts(400), scale="log", detection_limit=1000)
    assert np.mean(abs(fits.params["r"] - 0.7) < stats.t.ppf(0.975, 8) * fits.stderr["r"]) > 0.92
    assert np.median(fits.stderr["r"]) == pytest.approx(fits.params["r"].std(), rel=0.15)
    intervals = fg.bootstrap(fits[:100], 199)
    assert np.mean((intervals.lower["r"] < 0.7) & (intervals.upper["r"] > 0.7)) > 0.87


def test_a_lag_under_the_limit_counts_from_the_first_plating():
    curve = fg.simulate("baranyi", HOURS, {"r": 0.9, "K": 1e9, "x0": 50, "lag": 4})
    y = curve * np.exp(np.random.default_rng(0).normal(0, 0.15, len(HOURS)))
    data = fg.read(table(Time=HOURS, CFU=written(y)))
    assert "detection limit" in " ".join(data.notes)
    assert fg.fit(data, "baranyi", scale="log", fixed={"x0": 50}).params["lag"][0] == pytest.approx(4, abs=0.4)


def test_a_series_is_the_same_alone_in_a_batch_in_a_slice_and_from_a_pickle():
    y = counts(5)
    y[3], y[4] = 0, counts(x0=1e4)[0]
    fits = fg.fit(HOURS, y, scale="log", detection_limit=100)
    assert fits.status.tolist() == ["ok", "ok", "ok", "no_growth", "ok"]
    assert fits.to_polars()["n_censored"].to_list() == (y < 100).sum(axis=1).tolist()
    alone = fg.fit(HOURS, y[1], scale="log", detection_limit=100)
    for other in (fits[1], fits[1:3][0], pickle.loads(pickle.dumps(fits))[1]):
        assert (other.params, other.derived_stderr["t50"]) == (alone.params, alone.derived_stderr["t50"])
    assert (
        fg.compare(HOURS, y[:3], ["logistic", "gompertz"], scale="log", detection_limit=100).summary["logistic"]["wins"]
        == 3
    )


def test_limits_follow_blanks_pools_and_unsorted_rows():
    cells = {"Time": [2, 1, 0, 3], "A1": [0.5, "<0.2", "<0.2", ">2"], "A2": [0.6, 0.3, "< 0.25", 1], "A3": [0.1] * 4}
    layout = table(well=["A1", "A2", "A3"], strain=["wt", "wt", "blank"])
    data = fg.read(table(**cells), layout=layout, pool="strain")
    assert sorted(data.limits[0][~np.isnan(data.limits[0])]) == pytest.approx([0.1, 0.1, 0.15, 1.9])
    assert data.t[0][np.isnan(data.y[0])].tolist() == [0, 0, 1, 3]


def test_from_the_command(tmp_path):
    y = np.log10(counts()[0])
    (tmp_path / "in.csv").write_text(table(Time=HOURS, **{"log10 CFU/mL": written(y, 2)}).read())
    done = command("fit", "in.csv", "--report", "report.html", cwd=tmp_path)
    row = dict(zip(*(line.split(",") for line in done.stdout.splitlines()), strict=False))
    assert float(row["r"]) == pytest.approx(0.7, rel=0.1)
    assert "detection limit" in done.stderr


def test_a_plateau_far_over_the_limit_is_found_as_by_maximum_likelihood():
    t, top = np.arange(0, 24.01, 0.25), 0.3

    def curve(t, r, K, x0):
        return K / (1 + (K / x0 - 1) * np.exp(-r * t))

    y = (curve(t, 0.6, 1, 0.01) + np.random.default_rng(0).normal(0, 0.002, t.size)).round(4)
    over = y > top

    def deviance(logs):
        *params, noise = np.exp(logs)
        sizes = curve(t, *params)
        return -stats.norm.logpdf(y[~over], sizes[~over], noise).sum() - stats.norm.logsf(top, sizes[over], noise).sum()

    best = np.exp(optimize.minimize(deviance, np.log([0.6, 1, 0.01, 0.002]), method="Nelder-Mead").x)
    rows = "".join(f"{time},{f'>{top}' if size > top else size}\n" for time, size in zip(t, y, strict=True))
    fit = fg.fit(fg.read(io.StringIO("time,od\n" + rows)))[0]
    assert [fit.params["r"], fit.params["K"]] == pytest.approx(best[:2], rel=0.01)
