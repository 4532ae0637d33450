import io

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support import T, command, logistic

import fastgrowth as fg
from benchmarks.contrasts import power, rejections
from fastgrowth.api.face import record_of
from fastgrowth.experiments.groups.differences import Pool
from fastgrowth.experiments.groups.replicates import replicates


def experiment(rates):
    """A long table from {dose: each replicate's r}, with r = 0 for a well that does not grow."""
    rng = np.random.default_rng(0)
    return pl.concat(
        pl.DataFrame({"dose": dose, "rep": str(k), "t": T, "y": logistic(T, r, 1, 0.02) + rng.normal(0, 0.002, 26)})
        for dose, wells in rates.items()
        for k, r in enumerate(wells)
    )


def fitted(rates, **options):
    return fg.fit(fg.read(experiment(rates), time="t", value="y", by=["dose", "rep"]), **options)


RATES = {"10": [0.41, 0.44, 0], "0": [0.6, 0.63, 0.58], "2.5": [0.55, 0.5, 0.58], "50": [0, 0, 0]}


@pytest.mark.wheel
def test_means_by_group():
    fits = fitted(RATES)
    table, control = fg.summarise(fits, "r", "dose"), fits.params["r"][3:6]
    assert table.groups["dose"].tolist() == ["0", "2.5", "10", "50"]
    assert (table.lower[0], table.upper[0]) == pytest.approx(
        stats.t.interval(0.95, 2, control.mean(), stats.sem(control))
    )
    assert (table.n.tolist(), table.n_no_growth.tolist()) == ([3, 3, 2, 0], [0, 0, 1, 3])
    assert "3 of 3 series did not grow" in repr(table)


@pytest.mark.parametrize("ratio", [False, True])
@pytest.mark.wheel
def test_one_comparison_is_welchs(ratio):
    fits = fitted({dose: RATES[dose] for dose in ("0", "2.5")})
    x = (np.log if ratio else np.asarray)(fits.derived["doubling_time"])
    theirs, ours = (
        stats.ttest_ind(x[3:], x[:3], equal_var=False),
        fg.contrast(fits, "doubling_time", "dose", 0, ratio=ratio),
    )
    assert ours.p_value[0] == pytest.approx(theirs.pvalue, rel=0.05)
    onto = np.log if ratio else np.asarray
    assert onto(ours.estimate[0]) == pytest.approx(x[3:].mean() - x[:3].mean())
    assert np.diff(onto([ours.lower[0], ours.upper[0]])) == pytest.approx(
        np.diff(theirs.confidence_interval()), rel=0.03
    )


def test_intervals_and_p_values_agree_and_dead_wells_are_shown():
    fits = fitted(RATES)
    table = fg.contrast(fits, "r", "dose", "0")
    assert fg.contrast(fits, "r", "dose", level=1 - table.p_value[1]).upper[1] == pytest.approx(0, abs=1e-3)
    assert np.isnan(table.estimate[2])
    assert table.to_polars().row(2, named=True)["n_no_growth"] == 3
    assert "3 no growth" in [text.get_text() for text in table.plot().axes[0].texts]


@pytest.mark.parametrize("spreads", [(1, 1), (1, 4, 4, 4, 4, 4)])
def test_the_error_rate(spreads):
    assert 0.025 < rejections(spreads, 2000, spread="separate") <= 0.06


@pytest.mark.wheel
def test_two_pairs_get_students_test():
    fits = fitted({"0": [0.6, 0.63], "1": [0.5, 0.52]})
    theirs, ours = stats.ttest_ind(fits.params["r"][2:], fits.params["r"][:2]), fg.contrast(fits, "r", "dose")
    assert (ours.p_value[0], ours.lower[0], ours.upper[0]) == pytest.approx(
        (theirs.pvalue, *theirs.confidence_interval())
    )
    assert ours.spread.tolist() == ["pooled"]
    assert "pooled over the groups (2 degrees of freedom)" in repr(ours)


def test_duplicates_borrow_the_spread_of_other_groups_but_keep_a_wider_one_of_their_own():
    fits = fitted({"0": [0.6, 0.61], "1": [0.5, 0.505], "2": [0.3, 0.4], "3": [0.55, 0.56]})
    variances, table = fits.params["r"].reshape(4, 2).var(axis=1, ddof=1), fg.contrast(fits, "r", "dose")
    errors = (table.upper - table.estimate) / stats.t.ppf((1 + 0.95 ** (1 / 3)) / 2, 4)
    assert errors**2 == pytest.approx([variances.mean(), variances[[0, 2]].mean(), variances.mean()])


def test_triplicates_pool_only_spreads_that_look_alike():
    even = {"0": [0.6, 0.61, 0.63], "1": [0.5, 0.52, 0.51], "2": [0.4, 0.41, 0.43]}
    assert set(fg.contrast(fitted(even), "r", "dose").spread) == {"pooled"}
    assert set(fg.contrast(fitted(even | {"2": [0.3, 0.45, 0.6]}), "r", "dose").spread) == {"separate"}
    fits = record_of(fitted(even))
    pool = Pool.of(replicates(fits, "r", {"dose": fits.data.groups["dose"]}), ratio=False)
    assert pool.evenness == pytest.approx(stats.bartlett(*fits.params["r"].reshape(3, 3)).pvalue)


def test_few_replicates_find_a_fall_and_hold_their_level():
    assert power(200, 2, "auto") > 0.9
    assert power(200, 3, "auto") > power(200, 3, "separate") + 0.15
    assert rejections((1,) * 6, 500, replicates=2) <= 0.05


def test_one_replicate_says_what_it_leaves_out():
    fits = fitted({"0": [0.6], "1": [0.5]})
    table = fg.contrast(fits, "r", "dose")
    assert (table.upper - table.lower)[0] == pytest.approx(2 * 2.02 * np.hypot(*fits.stderr["r"]), rel=0.02)
    assert "leaves out the variation between replicates" in table.note[0]


def test_refusals():
    with pytest.raises(fg.InputError, match="shared"):
        fg.contrast(fitted(RATES, shared="K"), "K", "dose")
    with pytest.raises(fg.InputError, match="one t0"):
        fg.contrast(fitted(RATES, t0=np.arange(12.0)), "lag", "dose")
    with pytest.raises(fg.InputError, match="pooled"):
        fg.contrast(fitted(RATES), "r", "dose", spread="pool")
    with pytest.raises(fg.InputError, match="reference"):
        fg.contrast(fitted(RATES), "r", "dose", "control")


def test_from_the_command_and_in_the_report(tmp_path):
    experiment(RATES).write_csv(tmp_path / "in.csv")
    done = command(
        "contrast",
        "in.csv",
        "--of",
        "r",
        "--group",
        "dose",
        "--ratio",
        "--shared",
        "K",
        "--report",
        "r.html",
        cwd=tmp_path,
    )
    assert pl.read_csv(io.StringIO(done.stdout))["estimate"][1] == pytest.approx(0.425 / 0.603, rel=0.01)
    assert all(
        title in (tmp_path / "r.html").read_text(encoding="utf-8")
        for title in ("Sharing K", "Mean r", "r over that at dose = 0")
    )


@pytest.mark.parametrize("name", ["K", "t50"])
@pytest.mark.parametrize("within", [False, True])
def test_with_shared_parameters_the_error_is_the_jackknifes(name, within):
    rng, site, t = np.random.default_rng(0), np.repeat(["a", "b", "c"], 12), T[:14]
    y = logistic(t, rng.normal(0.5, 0.01, (36, 1)), rng.normal(1, 0.01, (36, 1)), 0.02) + rng.normal(0, 0.01, (36, 14))

    def summary(kept):
        fits = fg.fit(t, y[kept], shared=("r", "x0"), within=site[kept] if within else None)
        return fg.summarise(fits, name, site[kept])

    left_out = np.array([summary(np.arange(36) != k).estimate[0] for k in range(36)])
    whole = summary(slice(None))
    variance = (
        11 / 12 * ((left_out[:12] - whole.estimate[0]) ** 2).sum() + ((left_out[12:] - whole.estimate[0]) ** 2).sum()
    )
    assert (whole.upper - whole.estimate)[0] / stats.t.ppf(0.975, 11) == pytest.approx(np.sqrt(variance), rel=0.1)


@pytest.mark.parametrize("name", ["r", "doubling_time"])
def test_sharing_within_groups_makes_no_false_differences(name):
    rng, dose, trial = np.random.default_rng(0), np.tile(np.repeat([0, 1], 3), 400), np.repeat(range(400), 6)
    y = logistic(T, rng.normal(0.6, 0.01, (2400, 1)), 1, 0.01) + rng.normal(0, 0.01, (2400, len(T)))
    fits = fg.fit(T, y, shared="r", within=2 * trial + dose)
    p = [fg.contrast(fits[k : k + 6], name, dose[:6]).p_value[0] for k in range(0, 2400, 6)]
    assert 0.015 < np.mean(np.array(p) < 0.05) < 0.07


def test_notes_on_bounds_pairs_and_missing_labels():
    fits = fitted({"0": [0.3, 0.32], "1": [0.6, 0.62], "": [0.4, 0.42]}, bounds={"r": (None, 0.5)})
    found = fg.contrast(fits, "r", "dose", spread="separate")
    assert found.groups["dose"].tolist() == ["1"]
    assert "2 series are held at a bound" in found.note[0]
    assert "Two replicates" in found.note[0]
    assert "leaving out 2 series with no dose" in repr(found)


def test_a_well_that_did_not_grow_has_an_area_to_average():
    y = np.vstack([np.tile(logistic(T, 0.6, 1, 0.01), (2, 1)), np.full((2, len(T)), 0.1)])
    fits = fg.fit(T, y + np.random.default_rng(0).normal(0, 0.001, y.shape))
    means = fg.summarise(fits, "auc", by=["grown", "grown", "flat", "flat"])
    assert (means.n.tolist(), means.n_no_growth.tolist(), means.n_unusable.tolist()) == ([2, 2], [0, 0], [0, 0])
    assert means.estimate[1] == pytest.approx(0.1 * 24, rel=0.01)


def test_the_title_counts_the_comparisons_that_pool():
    five = [0.5, 0.52, 0.54, 0.56, 0.58]
    table = fg.contrast(fitted({"0": five, "1": five, "2": five, "3": five[:2]}), "r", "dose")
    assert table.spread.tolist() == ["separate", "separate", "pooled"]
    assert "separate in 2 of them, and in 1 pooled" in " ".join(repr(table).split())


def test_series_with_no_label_are_not_replicates():
    table = fg.summarise(fitted({"0": [0.5, 0.52, 0.3, 0.8]}), "r", ["a", "a", "", ""])
    assert table.groups["group"].tolist() == ["a"]
    assert "leaving out 2 series with no group" in repr(table)
