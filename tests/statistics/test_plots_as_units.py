"""Trees that stand in plots: the caution for a model that ignores them, and the tests of one that does not."""

import numpy as np
import polars as pl

import fastgrowth as fg

AGES = np.arange(10.0, 81, 10)


def trial(seed, sizes=(10,) * 12, spread=0.08, spread_of_k=0.0, effect=1.0):
    """Every second plot is treated, and every second tree is of the other clone. `crew` and `slope` mean nothing."""
    rng, plot = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    count = len(plot)
    K = 33 * effect ** (plot % 2) * np.exp(rng.normal(0, spread, len(sizes))[plot] + rng.normal(0, 0.08, count))
    k = 0.025 * np.exp(rng.normal(0, spread_of_k, len(sizes))[plot] + rng.normal(0, 0.1, count))
    heights = K[:, None] * (1 - np.exp(-k[:, None] * AGES)) ** 1.7 + rng.normal(0, 0.4, (count, AGES.size))
    trees = {"tree": np.arange(count), "plot": plot, "treated": plot % 2, "clone": np.arange(count) % 2}
    trees |= {"crew": rng.integers(7, size=count), "slope": rng.normal(size=len(sizes))[plot] + 0.01 * trees["clone"]}
    rows = {name: np.repeat(column, AGES.size) for name, column in trees.items()}
    table = pl.DataFrame(rows | {"age": np.tile(AGES, count), "height": heights.ravel()})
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
