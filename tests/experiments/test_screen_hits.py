"""`screen`'s statistics, against a plain twin and as rates over seeds, and its notes on what went wrong."""

import functools
import pickle

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import fastgrowth as fg
from fastgrowth.experiments.screens.moderation import fit_prior, moderated

HOURS = np.arange(0.0, 25, 2)


class Stack:
    """Simulated plates, on which a strain has the same well in every replicate."""

    def __init__(self, shape=(8, 12), library=2, replicates=2, controls=8, copies=1, at_edge=False):
        self.shape, count = shape, shape[0] * shape[1]
        self.plate, well = np.divmod(np.arange(library * replicates * count), count)
        self.row, self.column = np.divmod(well, shape[1])
        by_column = np.arange(count).reshape(shape).T.ravel()
        rank = np.argsort(by_column if at_edge else np.random.default_rng(0).permutation(count))[well]
        self.number = (self.plate % library * count + rank) // copies
        self.strain = np.where(rank < controls, "WT", np.char.add("s", self.number.astype(str)))
        self.well = [f"{chr(65 + r)}{c + 1}" for r, c in zip(self.row, self.column, strict=True)]

    def fit(self, capacity=1.0, **labels):
        rate = np.full(len(self.plate), 0.6)
        y = 0.05 + np.reshape(capacity, (-1, 1)) / (1 + 99 * np.exp(-rate[:, None] * HOURS))
        y += np.random.default_rng(0).normal(0, 0.002, y.shape)
        labels = {"plate": self.plate, "well": self.well, "strain": self.strain} | labels
        table = pl.DataFrame(labels | {"time": np.tile(HOURS, (len(y), 1)), "od": y}).explode("time", "od")
        return fg.fit(fg.read(table, time="time", value="od", by=list(labels)), "logistic", baseline=0.05)

    @functools.cached_property
    def fits(self):
        return self.fit()

    def values(self, seed, effect=1.0):
        rng, (rows, columns) = np.random.default_rng(seed), self.shape
        ring = np.minimum.reduce([self.row, rows - 1 - self.row, self.column, columns - 1 - self.column])
        place = 0.15 * (ring == 0) + 0.05 * (ring == 1) + 0.08 * self.column / columns
        return effect * np.exp(
            rng.normal(0, 0.1, self.plate.max() + 1)[self.plate] + place + rng.normal(0, 0.04, len(ring))
        )

    def screen(self, values, **options):
        return fg.screen(self.fits, values, by="strain", **({"control": "WT"} | options))


@pytest.fixture(scope="module")
def stack():
    return Stack()


def row_of(table, strain):
    return table.to_polars().row(by_predicate=pl.col("strain") == strain, named=True)


def test_moderation_matches_a_plain_twin():
    rng = np.random.default_rng(0)
    df = rng.integers(1, 5, 400).astype(float)
    variances = 0.01 * 6 / rng.chisquare(6, 400) * rng.chisquare(df) / df
    s0, d0 = optimize.fmin(lambda x: -stats.f.logpdf(variances, df, x[1], scale=x[0]).sum(), [0.01, 6], disp=False)
    spread, total_df = moderated(variances, df, fit_prior(variances, df))
    np.testing.assert_allclose(spread, (d0 * s0 + df * variances) / (d0 + df), rtol=1e-3)
    np.testing.assert_allclose(total_df, d0 + df, rtol=1e-3)


def test_the_prior_recovers_the_law_of_the_variances():
    rng = np.random.default_rng(0)
    prior = fit_prior(0.01 * rng.f(2, 6, 100_000), np.full(100_000, 2.0))
    assert (prior.variance, prior.df) == pytest.approx((0.01, 6), rel=0.05)


DESIGNS = {
    "duplicates": {},
    "one plate in triplicate": {"library": 1, "replicates": 3},
    "two controls": {"controls": 2},
    "controls in the first column": {"at_edge": True},
    "single replicate": {"replicates": 1},
    "wells of one plate": {"replicates": 1, "copies": 2},
    "384 wells": {"shape": (16, 24), "library": 1, "controls": 16},
}


@pytest.mark.parametrize("design", DESIGNS)
def test_null_screens_seldom_have_a_hit(design):
    stack = Stack(**DESIGNS[design])
    tables = [stack.screen(stack.values(seed)) for seed in range(100)]
    # With no true hit, the false discovery rate is the share of screens with any. 11 in 100 is its 99.5% limit.
    assert sum(table.hit.any() for table in tables) <= 11
    assert 0.02 < np.mean([table.p_value < 0.05 for table in tables]) < 0.07


def test_duplicates_find_the_hits_and_cover_the_truth(stack):
    false, found, covered = [], [], []
    for seed in range(40):
        effects = np.random.default_rng([seed, 1]).choice([1, 0.5, 0.8, 1.5], 192, p=[0.91, 0.03, 0.03, 0.03])
        table = stack.screen(stack.values(seed, np.where(stack.strain == "WT", 1, effects[stack.number])))
        truth = effects[[int(strain[1:]) for strain in table.groups["strain"]]]
        false.append(np.mean(truth[table.hit] == 1))
        found.append(table.hit[truth != 1].mean())
        covered.append((table.lower <= truth) & (truth <= table.upper))
    assert np.mean(false) < 0.07
    assert np.mean(found) > 0.9
    assert 0.93 < np.mean(covered) < 0.98
    np.testing.assert_allclose(table.q_value, stats.false_discovery_control(table.p_value))


def test_wells_that_share_a_plates_error_count_once():
    stack, small = Stack(copies=4, replicates=3), []
    _, culture = np.unique(stack.number * 10 + stack.plate, return_inverse=True)
    for seed in range(60):
        shared = np.random.default_rng([seed, 1]).normal(0, 0.08, culture.max() + 1)[culture]
        table = stack.screen(stack.values(seed, np.exp(shared * (stack.strain != "WT"))))
        small.append(table.p_value < 0.05)
    assert np.mean(small) < 0.07
    assert set(table.n) == {3}
    assert "replication is the plate" in table.notes[0]


def test_what_the_correction_leaves_to_a_place_is_allowed_for():
    stack, small = Stack(shape=(16, 24), library=1, replicates=4, controls=24), []
    for seed in range(40):
        lasting = np.random.default_rng([seed, 1]).normal(0, 0.05, stack.shape)[stack.row, stack.column]
        small.append(stack.screen(stack.values(seed, np.exp(lasting))).p_value < 0.05)
    assert np.mean(small) < 0.08


@pytest.mark.parametrize("control", ["WT", None])
def test_an_interaction_is_what_the_reference_does_not_predict(control):
    stack, small, estimates = Stack(library=1, replicates=6), [], []
    drug = np.where(stack.plate < 3, "none", "drug")
    sick = np.where(np.isin(stack.strain, ["s20", "s21"]), 0.6, 1.0)
    effect = sick * np.where(drug == "drug", np.where(stack.strain == "s21", 0.25, 0.5), 1)
    for seed in range(40):
        table = stack.screen(stack.values(seed, effect), condition=drug, reference="none", control=control)
        small.append(table.p_value[table.groups["strain"] != "s21"] < 0.05)
        estimates.append([row_of(table, strain)["estimate"] for strain in ("s20", "s21")])
    assert np.mean(estimates, axis=0) == pytest.approx([0, -0.3], abs=0.015)
    assert 0.02 < np.mean(small) < 0.07


def test_each_stratum_has_its_own_controls_and_rows():
    stack = Stack(library=1, replicates=4)
    medium = np.where(stack.plate < 2, "rich", "poor")
    table = stack.screen(stack.values(0, np.where((stack.strain == "s20") & (medium == "poor"), 0.5, 1)), per=medium)
    own = table.to_polars().filter(strain="s20")
    assert own["per"].to_list() == ["rich", "poor"]
    assert own["estimate"].to_list() == pytest.approx([1, 0.5], abs=0.1)


def test_a_well_that_did_not_grow_counts_as_zero(stack):
    failed_once = (stack.strain == "s21") & (stack.plate == 0)
    fits = stack.fit(stack.values(0) * (stack.strain != "s20") * ~failed_once)
    table = fg.screen(fits, "K", by="strain", control="wt")
    dead, erratic = row_of(table, "s20"), row_of(table, "s21")
    assert (dead["estimate"], dead["hit"], dead["n"]) == (0, True, 2)
    assert "2 of 2 wells did not grow" in dead["note"]
    assert not erratic["hit"]
    assert "disagree" in erratic["note"]
    timeless = row_of(fg.screen(fits, "doubling_time", by="strain", control="WT"), "s20")
    assert np.isnan(timeless["estimate"])
    assert "not in the mean" in timeless["note"]


def test_replicates_that_differ_only_in_how_sick_they_are_make_a_hit():
    stack = Stack(shape=(16, 24))
    effect = np.where(stack.strain == "s20", np.where(stack.plate == 0, 0.1, 0.5), 1)
    assert all(row_of(stack.screen(stack.values(seed, effect)), "s20")["hit"] for seed in range(10))


@pytest.mark.parametrize("fault", ["died", "no controls"])
def test_the_other_plates_go_on(stack, fault):
    values = stack.values(0)
    if fault == "died":
        values[stack.plate == 0] = 0
    else:
        values[(stack.plate == 0) & (stack.strain == "WT")] = np.nan
    table = stack.screen(values)
    assert any(note.startswith("0: ") and "left out" in note.lower() for note in table.notes)
    assert "1 of 2 wells are on a plate that was left out" in row_of(table, "s20")["note"]
    assert np.isfinite(table.p_value).all()


@pytest.mark.parametrize("figure", ["auc", "lag", "doubling_time"])
def test_a_plate_that_died_is_left_out_whatever_the_figure(figure):
    stack = Stack(library=1)
    table = fg.screen(stack.fit(np.where(stack.plate == 0, 0, 1.0)), figure, by="strain", control="WT")
    assert table.quality.n.tolist() == [0, 96]
    assert "grow" in table.quality.note[0] or "grew" in table.quality.note[0]


def test_wells_with_no_place_are_no_hits_among_corrected_ones():
    stack = Stack(library=1)
    fits = stack.fit(well=[name.replace("H", "[") for name in stack.well])
    table = fg.screen(fits, stack.values(0), by="strain", control="WT")
    for strain in set(stack.strain[stack.row == 7]) - {"WT"}:
        assert not row_of(table, strain)["hit"]
        assert "2 of 2 wells have no name" in row_of(table, strain)["note"]


def test_hits_on_uncorrected_plates_come_with_a_warning():
    stack = Stack(library=1, copies=8)
    assert "may be due to" in stack.screen(stack.values(0, np.where(stack.number == 3, 0.5, 1))).notes[-1]


def test_a_single_replicate_and_wells_that_are_no_wells_are_noted():
    stack = Stack(replicates=1)
    fits = stack.fit(well=[f"tube {k}" for k in range(192)])
    notes = " ".join(fg.screen(fits, stack.values(0), by="strain", control="WT").notes)
    assert "single replicate" in notes
    assert "192 series have no well's name" in notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control": "WTT"}, "Did you mean 'WT'"),
        ({"positive": "dead"}, "positive 'dead' is not one of"),
        ({"reference": "a"}, "give condition too"),
        ({"per": "strain"}, "named twice"),
        ({"fdr": 5}, "fdr must be between"),
        ({"name": [1, 2]}, "2 values, but there are 384 series"),
        ({"name": np.zeros(384)}, "no plate"),
        ({"condition": ["a"] * 384}, "only the condition 'a'"),
    ],
)
def test_a_mistake_is_named(stack, options, message):
    with pytest.raises(fg.InputError, match=message):
        fg.screen(stack.fits, **({"name": "r", "by": "strain"} | options))


def test_it_pickles_and_keeps_its_labels_types(stack):
    table = fg.screen(stack.fit(gene=stack.number), "r", by="gene", control=[0, 96])
    stored = pickle.dumps(table)
    assert b"experiments" not in stored
    copy = pickle.loads(stored)
    assert copy.to_polars(typed=True).equals(table.to_polars(typed=True))
    assert copy.to_polars(typed=True)["gene"].dtype == pl.Int64
    assert copy.quality.to_polars(typed=True)["plate"].to_list() == [0, 1, 2, 3]
    assert repr(copy) == repr(table)


def test_logarithms_are_refused_but_dead_wells_just_under_zero_are_not(stack):
    values = stack.values(0)
    with pytest.raises(fg.InputError, match="its exponential"):
        stack.screen(np.log(values / np.median(values)))
    dead = (stack.number % 8 == 0) & (stack.strain != "WT")
    table = stack.screen(np.where(dead, -0.02, values))
    assert set(stack.strain[dead]) <= set(table.groups["strain"][table.hit])
