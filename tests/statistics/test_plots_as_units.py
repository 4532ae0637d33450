"""Trees that stand in plots: the caution for a model that ignores them, and the tests of one that does not."""

import numpy as np
import polars as pl
import pytest
from python_calamine import CalamineWorkbook
from scipy import stats

import fastgrowth as fg

AGES = np.arange(10.0, 81, 10)
BY_PLOT = {"plot": "K"}


def trial(seed, sizes=(10,) * 12, spread=0.08, spread_of_k=0.0, effect=1.0, numbered_afresh=False):
    """Every second plot is treated, and every second tree is of the other clone. `crew` and `slope` mean nothing."""
    rng, plot = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    count = len(plot)
    K = 33 * effect ** (plot % 2) * np.exp(rng.normal(0, spread, len(sizes))[plot] + rng.normal(0, 0.08, count))
    k = 0.025 * np.exp(rng.normal(0, spread_of_k, len(sizes))[plot] + rng.normal(0, 0.1, count))
    heights = K[:, None] * (1 - np.exp(-k[:, None] * AGES)) ** 1.7 + rng.normal(0, 0.4, (count, AGES.size))
    trees = {"tree": np.arange(count), "plot": plot, "treated": plot % 2, "clone": np.arange(count) % 2}
    trees |= {"crew": rng.integers(7, size=count), "slope": rng.normal(size=len(sizes))[plot] + 0.01 * trees["clone"]}
    return dataset(trees | {"plot": plot // 2 if numbered_afresh else plot}, heights)


def dataset(trees, heights):
    rows = {name: np.repeat(column, AGES.size) for name, column in trees.items()}
    table = pl.DataFrame(rows | {"age": np.tile(AGES, len(heights)), "height": heights.ravel()})
    return fg.read(table, time="age", value="height", by="tree")


def fit(data, **options):
    return fg.fit(data, "chapman_richards", **{"random": ("K", "k"), "covariates": {"K": "treated"}} | options)


def grouping_caution(data, **options):
    return fit(data, **options).population.cautions.get("ignored_grouping", "")


def test_plots_that_are_ignored_are_named_with_the_cure():
    said = [grouping_caution(trial(seed)) for seed in range(20)]
    assert sum("the same plot are alike in K," in each and "Give --nested plot=K." in each for each in said) >= 18


def test_columns_that_mean_nothing_seldom_bring_a_caution():
    assert sum(bool(grouping_caution(trial(seed, spread=0))) for seed in range(60)) <= 2


def test_a_few_groups_are_told_to_be_a_covariate_and_then_bring_no_caution():
    data = trial(0, (20,) * 2, spread=0, effect=1.3)
    assert "Give --covariates K=plot." in grouping_caution(data, covariates=None)
    assert not grouping_caution(data)  # `treated` groups them as `plot` does


def test_a_nested_fit_is_told_of_a_parameter_that_it_should_nest_too_and_of_a_grouping_of_its_plots():
    assert "Give --nested plot=K,k." in grouping_caution(trial(0, spread_of_k=0.15), nested=BY_PLOT)
    assert "Give --covariates K=treated." in grouping_caution(trial(0, effect=1.5), nested=BY_PLOT, covariates=None)
    assert not grouping_caution(trial(0, effect=1.5), nested=BY_PLOT)


def test_plots_that_are_numbered_afresh_in_each_treatment_mostly_bring_a_caution():
    said = [grouping_caution(trial(seed, numbered_afresh=True), nested=BY_PLOT) for seed in range(30)]
    assert sum("numbered afresh for each treated" in each for each in said) > len(said) / 2
    assert sum(bool(grouping_caution(trial(seed), nested=BY_PLOT)) for seed in range(30)) <= 1


def test_the_band_of_a_tree_in_a_new_plot_holds_it_though_the_plots_are_few():
    rng, held = np.random.default_rng(0), []
    heights = (
        33 * np.exp(rng.normal(0, np.hypot(0.2, 0.08), 2000)) * (1 - np.exp(-2 * rng.lognormal(0, 0.1, 2000))) ** 1.7
    )
    for seed in range(60):
        fits = fit(trial(seed, (6,) * 6, spread=0.2), nested=BY_PLOT, covariates=None)
        new = fits.predict({"tree": ["new"], "plot": ["new"], "age": [80]})
        held.append(np.mean((new.lower[0] < heights) & (heights < new.upper[0])))
    assert 0.92 <= np.mean(held) <= 0.98


@pytest.mark.parametrize("plots", [6, 12])
def test_in_a_balanced_trial_the_tests_are_those_of_the_plots_means(plots):
    """With next to no noise, each tree's ln K is known, and the exact test is Student's."""
    rng, plot = np.random.default_rng(plots), np.repeat(np.arange(plots), 4)
    logs = 3.5 + 0.1 * (plot % 2) + rng.normal(0, 0.1, plots)[plot] + rng.normal(0, 0.05, len(plot))
    heights = np.exp(logs)[:, None] * (1 - np.exp(-0.025 * AGES)) ** 1.7 + rng.normal(0, 0.01, (len(plot), AGES.size))
    data = dataset({"tree": np.arange(len(plot)), "plot": plot, "treated": plot % 2}, heights)
    larger, smaller = (fit(data, random="K", nested=BY_PLOT, covariates=x).population for x in ({"K": "treated"}, None))

    means = logs.reshape(plots, 4).mean(axis=1)
    exact = stats.ttest_ind(means[1::2], means[::2])
    assert larger.p_value["K:treated=1"] == pytest.approx(exact.pvalue, rel=0.03)
    assert larger.compare(smaller).p_value[0] == pytest.approx(exact.pvalue, rel=0.03)
    ends = larger.lower["K:treated=1"], larger.upper["K:treated=1"]
    assert ends == pytest.approx(tuple(exact.confidence_interval()), abs=0.002)
    assert ("few_plots" in larger.cautions) == (plots == 6)


def test_each_effect_has_the_degrees_of_freedom_of_its_own_level():
    covariates = {"K": ["treated", "clone", "slope:number"], "k": "treated"}
    table = fit(trial(0), nested=BY_PLOT, covariates=covariates).population.to_polars()
    df = dict(zip(table["name"], table["df"], strict=True))
    assert df["K:treated=1"] == pytest.approx(12 - 3, abs=0.1)
    assert df["K:slope"] == pytest.approx(12 - 3, abs=0.1)  # it varies within plots, but hardly
    assert df["K:clone=1"] == pytest.approx(120 - 12 - 1, rel=0.02)
    assert df["k:treated=1"] == 120 - 2


def test_very_unequal_plots_count_for_fewer():
    table = fit(trial(0, (1, 1, 30, 30) * 3, spread=0.04), nested=BY_PLOT).population.to_polars()
    assert 6 - 2 < table["df"][1] < 12 - 3


def test_plots_are_tested_at_their_boundary_and_other_plots_are_no_special_case():
    data = trial(1, spread=0.03)
    plain, by_plot, by_crew = (fit(data, nested=x).population for x in (None, BY_PLOT, {"crew": "K"}))
    assert plain.compare(by_plot).p_value[1] == pytest.approx(stats.chi2.sf(2 * (by_plot.loglik - plain.loglik), 1) / 2)
    assert np.isnan(by_crew.compare(fit(data, nested=BY_PLOT, serial=True).population).p_value).all()


@pytest.mark.parametrize("serial", [False, True])
def test_the_bootstrap_draws_whole_plots_within_each_treatment(serial):
    fits = fit(trial(2, (3, 4, 5, 6) * 4, spread=0.15), nested=BY_PLOT, serial=serial)
    resampled = fg.bootstrap(fits, n=150).population
    logs, plot = np.log(fits.params["K"]), np.repeat(np.arange(16), (3, 4, 5, 6) * 4)
    means = np.bincount(plot, logs) / np.bincount(plot)
    error = np.hypot(stats.sem(means[::2]), stats.sem(means[1::2]))
    assert resampled.stderr["K:treated=1"] == pytest.approx(error, rel=0.2)
    assert resampled.upper["sd(K|plot)"] >= fits.population.upper["sd(K|plot)"]
    assert "150 resamples of whole levels of plot" in repr(resampled)


def test_means_of_trees_say_that_they_ignore_the_plots_and_the_outputs_show_them(tmp_path):
    fits = fit(trial(3), nested=BY_PLOT)
    for found in (fg.summarise(fits, "K", by="treated"), fg.contrast(fits, "K", by="treated")):
        assert all("Series of one plot count here as independent" in note for note in found.note)
    fits.write(tmp_path / "trial.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "trial.xlsx")
    headings, *rows = book.get_sheet_by_name("plots", load_merged_cells=False).to_python()
    assert [row[headings.index("K_deviation")] for row in rows] == pytest.approx(fits.deviations["K_plot"][::10])
    assert "sd(K|plot)" in repr(fits.population)
    assert any(len(axes.get_yticks()) == 12 for axes in fits.plot("population").axes)


def test_the_interval_of_a_spread_that_the_trees_nearly_hide_is_of_its_size():
    found = [fit(trial(seed, (5,) * 10, spread=0.03), nested=BY_PLOT).population for seed in range(40)]
    upper = np.array([each.upper["sd(K|plot)"] for each in found])
    upper = upper[~np.isnan(upper)]
    assert len(upper) >= 15
    assert 0.03 < upper.min() < upper.max() < 0.3


def test_in_a_balanced_trial_the_interval_of_the_plots_spread_is_that_of_the_mean_squares():
    """With next to no noise, each tree's ln K is known."""
    rng, plot = np.random.default_rng(0), np.repeat(np.arange(10), 8)
    logs = 3.5 + rng.normal(0, 0.1, 10)[plot] + rng.normal(0, 0.08, len(plot))
    heights = np.exp(logs)[:, None] * (1 - np.exp(-0.025 * AGES)) ** 1.7 + rng.normal(0, 0.01, (len(plot), AGES.size))
    data = dataset({"tree": np.arange(len(plot)), "plot": plot}, heights)
    found = fit(data, random="K", nested=BY_PLOT, covariates=None).population

    by_plot = logs.reshape(10, 8)
    totals = 9 * by_plot.mean(axis=1).var(ddof=1) / stats.chi2.ppf([0.975, 0.025], 9)
    expected = np.sqrt(totals - by_plot.var(axis=1, ddof=1).mean() / 8)
    assert [found.lower["sd(K|plot)"], found.upper["sd(K|plot)"]] == pytest.approx(expected, rel=0.01)


def test_a_column_that_is_a_covariate_is_not_told_to_become_one():
    said = "".join(grouping_caution(trial(seed, numbered_afresh=True), nested=BY_PLOT) for seed in range(5))
    assert "Otherwise nest in a column that joins plot and treated." in said
