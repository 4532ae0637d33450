"""Each caution on simulated series that have its fault, the answer once it is cured, and silence on sound ones."""

import io
import re

import numpy as np
import pytest
from support import logistic

import fastgrowth as fg
from benchmarks.faulty import FAULTS, SOUND, Draws
from fastgrowth.api.face import record_of
from fastgrowth.cautions.rules import CAUTIONS
from fastgrowth.output.looks import standings

HOURS = np.arange(0, 24.01, 0.25)
RATE = "max_specific_rate"


def noisy(y, sd, seed=0):
    return y + np.random.default_rng(seed).normal(0, sd, np.shape(y))


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_gets_its_caution_and_a_sentence_with_an_option(name):
    fits = FAULTS[name][1](Draws(26 if name == "decades" else 97, 40))
    found = fits.cautions[name]
    assert found.mean() >= (0.7 if name == "decades" else 0.95)
    assert all(re.search(r"--[a-z]", message) for message in fits.message[found])
    assert all(name in names for names in fits.to_polars()["cautions"].to_numpy()[found])


@pytest.mark.parametrize("kind", SOUND)
@pytest.mark.parametrize("points", [12, 97])
def test_sound_series_are_left_alone(kind, points):
    fits = SOUND[kind](Draws(points, 300))
    assert np.any(list(fits.cautions.values()), axis=0).mean() <= 0.03


def test_every_caution_is_in_the_manual(request):
    manual = (request.config.rootpath / "docs" / "cautions.md").read_text(encoding="utf-8")
    assert [rule.name for rule in CAUTIONS if f"| `{rule.name}` |" not in manual] == []


CULTURE = logistic(HOURS, 0.6, 0.8, 0.01)
BUBBLE = 2.0 * (HOURS == 2)
LYSIS = np.exp(-0.4 * np.maximum(HOURS - 17, 0))


@pytest.mark.parametrize(
    ("caution", "sizes", "cure"),
    [
        ("baseline", CULTURE + 0.09, {"baseline": 0.09}),
        ("below_zero", CULTURE - 0.05, {"baseline": "fit"}),
        ("spike", CULTURE + BUBBLE, {"loss": "cauchy"}),
        ("decline", CULTURE * LYSIS, {"window": "to_peak"}),
    ],
)
def test_the_cure_gives_the_right_answer_and_ends_the_caution(caution, sizes, cure):
    y = noisy(sizes, 0.003)
    wrong, cured = fg.fit(HOURS, y), fg.fit(HOURS, y, **cure)
    assert wrong.cautions[caution]
    assert wrong.status != "no_growth"
    assert f"--{next(iter(cure))}" in wrong.message
    assert "longer" not in wrong.message
    assert not any(cured.cautions.values())
    assert [cured.params["r"], cured.params["K"]] == pytest.approx([0.6, 0.8], rel=0.03)


def test_counts_over_decades_are_cured_by_the_log_scale():
    t = np.array([0, 2, 4, 6, 8, 10, 12, 15, 18, 21, 24, 30, 36.0])
    counts = 10 ** noisy(np.tile(np.log10(logistic(t, 0.7, 1e9, 1e3)), (30, 1)), 0.12)
    linear, logged = fg.fit(t, counts), fg.fit(t, counts, scale="log")
    assert linear.cautions["decades"][abs(linear.params["r"] / 0.7 - 1) > 0.25].all()
    assert logged.params["r"] == pytest.approx(0.7, rel=0.1)


def test_drift_is_cured_by_the_least_growth_that_it_names():
    y = noisy(0.09 + 0.008 * -np.expm1(-HOURS / 5), 0.001)
    least = float(re.search(r"--min-growth ([\d.]+\d)", fg.fit(HOURS, y).message)[1])
    assert fg.fit(HOURS, [y, noisy(0.09 + CULTURE, 0.001)], min_growth=least).status[0] == "no_growth"


def test_a_late_start_is_cured_by_t0():
    y = noisy(fg.simulate("baranyi", HOURS, {"r": 0.7, "K": 1, "x0": 0.02, "lag": 6}), 0.002)
    y[HOURS < 3] = np.nan
    assert "--t0 0" in fg.fit(HOURS, y, "baranyi").message
    assert fg.fit(HOURS, y, "baranyi", t0=0).params["lag"] == pytest.approx(6, rel=0.1)


def test_a_law_says_by_how_much_its_rate_is_off():
    sizes = fg.simulate("baranyi", HOURS, {"r": 0.7, "K": 1, "x0": 0.02, "lag": 3})
    y = noisy(sizes, 0.001)
    law, spline = fg.fit(HOURS, y, "gompertz"), fg.fit(HOURS, y, "spline")
    off = law.derived[RATE] / spline.derived[RATE] - 1
    assert f"{off:.0%} above the spline's" in law.derived_reason[RATE]
    assert spline.derived[RATE] == pytest.approx(np.gradient(np.log(sizes), HOURS).max(), rel=0.03)


@pytest.mark.parametrize(
    ("t", "y", "model"),
    [
        (HOURS, noisy(logistic(HOURS, 0.8, 1, 0.02) * np.exp(-0.5 * np.maximum(HOURS - 9, 0)), 0.005), "logistic"),
        (HOURS, noisy(logistic(HOURS, 0.6, 0.25, 0.01), 0.005) + BUBBLE, "logistic"),
        ([0, 2, 4, 6, 8], [300, 1100, 6000, 9500, 9900], "exponential"),
        ([0, 1, 2, 3, 4], [0.04, 0.5, 0.52, 0.6, 1.2], "logistic"),
    ],
)
def test_lysis_a_bubble_or_a_poor_model_is_never_no_growth(t, y, model):
    assert fg.fit(t, y, model).status != "no_growth"


def test_an_old_tree_has_no_unremarked_doubling_time():
    age = np.arange(40, 101, 10)
    fit = fg.fit(age, noisy(30 * (1 - np.exp(-0.03 * age)) ** 1.5, 0.1), "chapman_richards")
    assert "before the first reading" in fit.derived_reason["doubling_time"]


def test_running_totals_are_said_to_be_correlated():
    days = np.arange(60)
    daily = np.diff(logistic(days, 0.2, 5000, 10), prepend=0)
    fits = fg.fit(days, np.random.default_rng(1).poisson(daily, (40, 60)).cumsum(axis=1))
    assert (fits.cautions["serial_noise"] | fits.poor_shape).mean() > 0.9


@pytest.mark.parametrize("name", ["yeast", "us_census", "platycladus"])
def test_sound_published_series_get_no_false_cause(name):
    fits = fg.fit(fg.example(name), "richards" if name == "platycladus" else "logistic")
    assert not any(fits.cautions[each][0] for each in ("drift", "below_zero", "spike", "decline", "decades"))


def test_a_series_has_the_same_cautions_in_any_batch():
    y = noisy(np.array([CULTURE, CULTURE + 0.09, CULTURE + BUBBLE, CULTURE * LYSIS, 0 * CULTURE]), 0.003)
    assert fg.fit(HOURS, y).message.tolist() == [fg.fit(HOURS, one).message for one in y]


def plate(sizes, labels, noise=0.002):
    wells = [f"{'ABCDEFGH'[k // 12]}{k % 12 + 1}" for k in range(len(sizes))]
    readings = Draws(len(HOURS), 1).table(dict(zip(wells, noisy(np.array(sizes), noise), strict=True)))
    layout = "well,strain\n" + "".join(f"{well},{label}\n" for well, label in zip(wells, labels, strict=True))
    return fg.read(readings, layout=io.StringIO(layout))


def test_what_holds_for_most_is_said_once_with_the_flags_to_give():
    sizes = [0.09 + logistic(HOURS, 0.6, 0.8, 0.03)] * 20 + [0.09 + 0 * HOURS] * 4
    advice = fg.fit(plate(sizes, range(24)), "spline").advice
    assert advice.count("× baseline") == 1
    assert "20 × baseline" in advice
    assert float(re.search(r"Next, give:\s+--baseline ([\d.]+)", advice)[1]) == pytest.approx(0.09, abs=0.001)
    assert "Look at" not in advice


def test_a_sterile_level_is_not_offered_where_it_may_hold_the_inoculum():
    sizes = [0.09 + CULTURE] * 20 + [0.1 + 0 * HOURS] * 4
    advice = fg.fit(plate(sizes, range(24)), "spline").advice
    assert "may hold cells" in " ".join(advice.split())
    assert "Next" not in advice


def test_only_the_odd_wells_are_to_be_looked_at():
    rates = np.repeat([0.5, 0.6, 0.7, 0.8, 0.9], 4) * np.random.default_rng(0).lognormal(0, 0.02, 20)
    rates[5] *= 0.65
    sizes = [0.09 + logistic(HOURS, rate, 0.8, 0.01) for rate in rates] + [0.09 + 0 * HOURS] * 4
    sizes[14] = sizes[-1] + 0.01
    advice = fg.fit(plate(sizes, [*np.repeat(list("vwxyz"), 4), *["blank"] * 4])).advice
    assert advice.startswith("Look at 2 series")
    said = "2 × unlike_replicates (B3, A6): It did not grow, but its replicates did. This describes B3."
    assert said in " ".join(advice.split())


def test_a_lag_of_zero_and_a_still_blank_are_no_alarm():
    fits = fg.fit(plate([0.09 + CULTURE] * 12 + [0.09 + 0 * HOURS] * 4, ["wt"] * 12 + ["blank"] * 4), "baranyi")
    assert {"at_limit", "no_growth"} <= set(fits.status)
    assert "--fixed lag=0" in fits.message[fits.status == "at_limit"][0]
    assert fits.advice == ""
    assert "in doubt" not in repr(fits)


@pytest.mark.parametrize("model", ["logistic", "spline"])
def test_one_number_at_the_top_is_a_ceiling(model):
    y = np.minimum(noisy(logistic(HOURS, 0.6, 4, 0.02), 0.01), 2.5).round(3)
    fit = fg.fit(HOURS, y + 0.1, model, baseline=0.1)
    assert f"{(y == 2.5).sum()} readings in a row are exactly 2.6" in fit.message
    assert f"--window :{HOURS[y < 2.5][-1]:g}." in fit.message
    assert "ceiling" in fit.derived_reason["max_size"]


@pytest.mark.parametrize("digits", [2, 3, 16])
@pytest.mark.parametrize("share", [0, 0.001, 0.005])
@pytest.mark.parametrize("points", [13, 97])
def test_a_rounded_plateau_is_no_ceiling(digits, share, points):
    draws = Draws(points, 200)
    y = draws.noisy(draws.curves(r=1.5 * draws.r), share).round(digits)
    assert fg.fit(draws.t, y).cautions["ceiling"].mean() <= 0.02


def test_numbers_in_a_line_of_advice_are_said_to_be_the_first_well_s():
    sizes = [0.09 + CULTURE] * 20 + [0.09 + 0 * HOURS] * 4
    for k, fall in ((5, 0.3), (14, 0.5)):
        sizes[k] = 0.09 + CULTURE * (1 - fall * np.clip(3 * HOURS / HOURS[-1] - 2, 0, 1))
    advice = " ".join(fg.fit(plate(sizes, [*range(20), *["blank"] * 4])).advice.split())
    assert re.search(r"2 × decline \(B3, A6\): [^×]* by [45]\d%[^×]* This describes B3\.", advice)


def test_a_blank_is_never_sound_and_a_contaminated_one_stands_out_among_those_that_drift():
    blanks = [0.09 + 0 * HOURS] * 9 + [0.09 + 0.007 * CULTURE / 0.8] * 6 + [0.09 + CULTURE / 2]
    data = plate([0.09 + CULTURE] * 6 + blanks, ["wt"] * 6 + ["blank"] * 16, noise=0.0002)
    fits = fg.fit(data)
    assert list(standings(record_of(fits))[-7:]) == ["drifting blank"] * 6 + ["to look at"]
    assert re.search(r"Look at 1 series.*× blank_rises \(B10,", fits.advice, re.DOTALL)


def test_a_real_blank_that_sinks_is_not_said_to_rise(shared):
    fits = fg.fit(fg.read(shared / "data/knockouts", layout=shared / "data/knockouts_map.csv"), "spline")
    assert "sound" not in standings(record_of(fits))[fits.data.groups["strain"] == "blank"]
    (message,) = fits.message[[bool(re.search("07-20.*/B3$", name)) for name in fits.ids]]
    assert message.startswith("If the readings rise at all")
    assert "its rise" not in message
