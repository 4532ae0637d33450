"""Trees in plots and wells in plates: what is refused, what a new series learns, and the same bits everywhere."""

import pickle

import joblib
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import chapman_richards, command, logistic

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.populations import membership

AGES = np.arange(10.0, 81, 10)
OPTIONS = {"random": ["K", "k"], "nested": {"plot": "K"}}


def stand(sizes=(5,) * 10, spread=0.1, seed=0):
    """Simulated heights, a row for each reading. `truth` is the deviation of the tree's plot."""
    rng, plot = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    truth = spread * rng.normal(size=len(sizes))[plot]
    K, k = 33 * np.exp(truth + rng.normal(0, 0.05, len(plot))), rng.lognormal(-3.7, 0.1, len(plot))
    heights = chapman_richards(AGES, K[:, None], k[:, None], 1.7) + rng.normal(0, 0.4, (len(plot), len(AGES)))
    trees = {"tree": np.arange(len(plot)), "plot": plot, "arm": plot % 2, "truth": truth}
    rows = pl.DataFrame({name: np.repeat(x, len(AGES)) for name, x in trees.items()})
    return rows.with_columns(age=np.tile(AGES, len(plot)), height=heights.ravel())


def fit(rows, by="tree", **options):
    return fg.fit(fg.read(rows, time="age", value="height", by=by), "chapman_richards", **OPTIONS | options)


@pytest.fixture(scope="module")
def fits():
    return fit(stand())


def changed(column, where, value):
    return stand().with_columns(pl.when(where).then(value).otherwise(pl.col(column)).alias(column))


REFUSED = {
    "every plot has just one series": (stand([1] * 20), {}),
    "needs 3 or more of them, and there is 1. Give plot in covariates": (stand([9]), {}),
    "needs 3 or more of them, and there are 2": (stand([9, 9]), {}),
    "the covariates take up 9": (stand(), {"covariates": {"K": "plot"}}),
    "cannot lie in two plots": (changed("plot", (pl.col("tree") == 0) & (pl.col("age") > 40), 4), {}),
    "series '30' has both '4' and '6'": (changed("plot", (pl.col("tree") == 30) & (pl.col("age") < 30), 4), {}),
    "--by plot,tree": (stand().with_columns(pl.col("tree") % 5), {}),
    "plot has no value for 1 series, such as '3'": (changed("plot", pl.col("tree") == 3, None), {}),
    "takes one column, not plot and arm": (stand(), {"nested": {"plot": "K", "arm": "k"}}),
    "Swap the two": (stand(), {"nested": {"K": "plot"}}),
    "must be a dict": (stand(), {"nested": "plot"}),
    "p is fixed": (stand(), {"nested": {"plot": "p"}, "fixed": {"p": 1.7}}),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_nested_is_refused(words):
    rows, options = REFUSED[words]
    with pytest.raises(fg.InputError, match=words):
        fit(rows, **options)


def test_trees_may_be_numbered_afresh_in_each_plot(fits):
    again = fit(stand().with_columns(pl.col("tree") % 5), by=["plot", "tree"])
    assert again.population.loglik == fits.population.loglik


def test_a_lone_tree_shares_its_deviation_with_its_plot_as_their_variances_do():
    found = fit(stand([1, *[6] * 9]), random="K")
    population, deviations = found.population, found.deviations
    ratio = (population.nested_sd["K"] / population.sd["K"]) ** 2
    assert deviations["K_plot"][0] / deviations["K"][0] == pytest.approx(ratio, rel=0.02)


def test_the_deviations_of_plots_follow_the_truth(fits):
    truth = stand()["truth"].to_numpy()[:: len(AGES)]
    assert_allclose(fits.deviations["K_plot"], truth - truth.mean(), atol=3 * 0.05 / np.sqrt(5))
    assert_array_equal(fits.to_polars()["K_plot_deviation"], fits.deviations["K_plot"])


def test_a_spread_that_is_not_there_often_goes_to_zero_and_then_changes_nothing():
    stands = [stand(spread=0.0, seed=seed) for seed in range(12)]
    found = [(rows, fit(rows).population) for rows in stands]
    vanished = [(rows, each) for rows, each in found if "spread of K by plot goes to zero" in each.message]
    assert len(vanished) >= 4
    for rows, population in vanished:
        assert population.status == "at_limit"
        assert population.loglik == pytest.approx(fit(rows, nested=None).population.loglik, abs=1e-3)


def test_a_tree_with_no_readings_has_the_curve_of_its_plot(fits):
    typical, of_plot = np.exp(fits.population.fixed["K"]), np.exp(fits.deviations["K_plot"][10])
    anywhere, there = fits.new_series([], []), fits.new_series([], [], covariates={"plot": 2})
    assert (anywhere.params["K"], there.params["K"]) == pytest.approx((typical, typical * of_plot))
    assert there.stderr["K"] < 0.7 * anywhere.stderr["K"]
    assert fits.new_series([], [], covariates={"plot": 2.0}).params == there.params
    with pytest.raises(fg.InputError, match="Did you mean 'plot'"):
        fits.new_series([], [], covariates={"plt": 2})


def test_new_trees_with_no_plot_do_not_inform_each_other(fits):
    heights = np.array([[19.0], [21.0]])
    alone = fits.new_series(40, 19.0).params["K"]
    assert fits.new_series([40], heights).params["K"][0] == alone
    assert fits.new_series([40], heights, covariates={"plot": "new"}).params["K"][0] > 1.005 * alone


def test_a_pickle_keeps_the_plots(fits):
    opened = pickle.loads(pickle.dumps(fits))
    assert opened.population.nested_sd == fits.population.nested_sd
    assert_array_equal(opened[7:9].band(AGES), np.array(fits.band(AGES))[:, 7:9])
    assert opened.new_series(40, 16.0, group=2).params == fits.new_series(40, 16.0, group=2).params


def test_chunks_and_workers_change_no_bit(monkeypatch):
    rows, options = stand([3, 9, 1, 7] * 6), {"nested": {"plot": ["K", "k"]}, "covariates": {"K": "arm"}}
    whole = fit(rows, n_jobs=1, **options)
    monkeypatch.setattr(membership, "CHUNK_SERIES", 32)
    with joblib.parallel_config("threading"):
        split = fit(rows, n_jobs=2, **options)
    assert whole.to_polars().equals(split.to_polars())
    assert_array_equal(*(record_of(each.population).estimates_covariance for each in (whole, split)))


def test_the_command_nests_wells_in_the_files_of_their_plates(tmp_path):
    rng, hours = np.random.default_rng(0), np.linspace(0, 20, 21)
    rates = 0.6 * np.exp(rng.normal(0, 0.15, 6))
    for k, rate in enumerate(rates):
        curves = logistic(hours, rate * rng.lognormal(0, 0.03, (8, 1)), 1.2, 0.02) + rng.normal(0, 0.01, (8, 21))
        pl.DataFrame({"time": hours} | {f"A{j + 1}": y for j, y in enumerate(curves)}).write_csv(tmp_path / f"p{k}.csv")
    flags = "--model", "logistic", "--random", "r", "--nested", "file=r", "--out", tmp_path / "fits.csv"
    done = command("fit", *sorted(tmp_path.glob("p?.csv")), *flags)
    assert done.returncode == 0, done.stderr
    found = pl.read_csv(tmp_path / "fits.csv")["r_file_deviation"][::8]
    assert_allclose(found, np.log(rates) - np.log(rates).mean(), atol=3 * 0.03 / np.sqrt(8))
