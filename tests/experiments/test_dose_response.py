"""EC50s against SciPy, what counts as zero, and what is said when there is no sound EC50."""

import pickle

import numpy as np
import polars as pl
import pytest
from scipy.optimize import approx_fprime, brentq, curve_fit
from scipy.stats import f as fisher
from support import command, logistic

import fastgrowth as fg
from fastgrowth.experiments.dose.amounts import one_unit, read_doses

T = np.linspace(0, 24, 49)
DOSES = np.repeat([0, 0.25, 0.5, 1, 2, 4, 8, 64], 3)
RATE = "max_specific_rate"
PLATES = 1000
NOMINAL = pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / PLATES))  # three standard errors of a share


def hill(dose, control, ec50, slope, limit=0.0):
    return limit + (control - limit) / (1 + (dose / ec50) ** slope)


def readings(rates, scatter=0.03, seed=0):
    rng = np.random.default_rng(seed)
    rates = rates * rng.lognormal(0, scatter, len(rates))
    return logistic(T, rates[:, None], 1, 0.02) + rng.normal(0, 0.001, (len(rates), T.size))


def fitted(rates, **options):
    return fg.fit(T, readings(rates, **options))


def over_seeds(rates, name="r"):
    """A row for each of many plates."""
    y = np.vstack([readings(rates, seed=seed) for seed in range(PLATES)])
    return fg.dose_response(fg.fit(T, y), name, np.tile(DOSES, PLATES), per=np.repeat(range(PLATES), len(DOSES)))


def coverage(table, ec50):
    return np.mean((table.ec50_lower < ec50) & (ec50 < table.ec50_upper))


def test_real_wells_against_scipy(shared):
    data = fg.read(shared / "data" / "tables" / "bactgrowth.txt")
    fits = fg.fit(data)
    table = fg.dose_response(fits, RATE, "conc", per="strain", limit=0)
    row, own = table.groups["strain"].tolist().index("D"), data.groups["strain"] == "D"
    dose, rate = data.groups["conc"][own].astype(float), fits.derived[RATE][own]
    best, covariance = curve_fit(hill, dose, rate, (0.2, 100, 1), ftol=1e-13)
    assert [table.control[row], table.ec50[row], table.slope[row]] == pytest.approx(best, rel=1e-3)
    assert table.slope_se[row] == pytest.approx(np.sqrt(covariance[2, 2]), rel=1e-2)

    def rss(ec50):
        held = lambda d, control, slope: hill(d, control, ec50, slope)  # noqa: E731
        return ((held(dose, *curve_fit(held, dose, rate, (0.2, 2), bounds=(0, 30))[0]) - rate) ** 2).sum()

    jacobian = approx_fprime(best, lambda p: hill(dose, *p), 1e-7 * best)
    pulls = np.linalg.solve(jacobian.T @ jacobian, jacobian.T)
    sandwich = (pulls[1] ** 2 * (hill(dose, *best) - rate) ** 2 / (1 - (jacobian @ pulls).diagonal())).sum()
    highest = rss(best[1]) * (1 + fisher.ppf(0.95, 1, 21) / 21 * max(1, sandwich / covariance[1, 1]))
    ends = [brentq(lambda ec50: rss(ec50) - highest, best[1], far) for far in (40, 400)]
    assert [table.ec50_lower[row], table.ec50_upper[row]] == pytest.approx(ends, rel=1e-3)


def test_wells_that_did_not_grow_count_as_zero_for_a_rate_and_not_for_a_time():
    rates = np.where(DOSES < 64, hill(DOSES, 0.8, 2, 2), 0)
    fits = fitted(rates)
    table = fg.dose_response(fits, "r", DOSES)
    best = curve_fit(hill, DOSES, np.nan_to_num(fits.params["r"]), (1, 2, 2))[0]
    assert (table.n, table.n_no_growth, table.no_growth_dose) == (24, 3, 64)
    assert table.ec50 == pytest.approx(best[1], rel=1e-4)
    assert coverage(over_seeds(rates), 2) == NOMINAL
    assert "3 of 24 wells that did not grow" in fg.dose_response(fits, "doubling_time", DOSES).note[0]


def test_a_step_between_two_doses_has_an_interval_between_them():
    table = over_seeds(np.where(DOSES < 3, 0.8, 0), RATE)
    assert ((table.ec50_lower > 2) & (table.ec50_upper < 4)).all()
    assert np.mean(table.no_growth_dose == 4) > 0.97  # noise passes for growth in a rare well
    # Where the wells at dose 2 happen to be slow, the fall seems to have begun there, and the interval is narrow.
    assert np.mean((table.ec50_lower < 2.5) & (table.ec50_upper > 3.3)) > 0.9
    assert np.mean(["slope is not determined" in note for note in table.note]) > 0.95


def test_a_response_that_levels_off_above_zero():
    fits = fitted(hill(DOSES, 0.8, 2, 2, 0.3))
    table, halving = fg.dose_response(fits, "r", DOSES), fg.dose_response(fits, "r", DOSES, limit=0)
    best = curve_fit(hill, DOSES, fits.params["r"], (1, 2, 2, 0.3))[0]
    assert [table.ec50[0], table.limit[0]] == pytest.approx(best[[1, 3]], rel=1e-4)
    assert "levels off" in table.note[0]
    assert halving.limit == 0
    assert "misses the wells" in halving.note[0]


@pytest.mark.wheel
def test_a_nutrient_raises_the_response():
    table = over_seeds(0.8 * DOSES / (1 + DOSES))
    assert coverage(table, 1) == NOMINAL
    assert np.median(table.ec50_upper) < 1.2
    assert all("rises" in note for note in table.note)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (hill(DOSES, 0.8, 150, 1), "outside the doses tried, above the highest (64)"),
        (hill(DOSES, 0.8, 0.1, 1), "outside the doses tried, below the lowest (0.25)"),
        (np.full(24, 0.8), "No effect"),
        (np.zeros(24), "No well grew"),
    ],
)
def test_an_ec50_that_the_doses_do_not_bracket_is_said_to_be_so(rates, words):
    table = fg.dose_response(fitted(rates), "r", DOSES)
    assert not table.in_range[0]
    assert words in table.note[0]
    assert words in repr(table)
    table.plot()


@pytest.mark.parametrize(
    ("name", "limit"), [("r", "auto"), ("auc", "auto"), ("doubling_time", "auto"), ("K", "fit"), ("lag", 0)]
)
def test_every_design_gets_an_ec50_or_a_note(name, limit):
    doses, rates, designs = [], [], 200
    for seed in range(designs):
        rng = np.random.default_rng(seed)
        steps = 10 ** rng.uniform(-9, 6) * rng.choice([2.0, 4.0, 10.0]) ** np.arange(rng.integers(2, 9))
        ec50 = rng.choice(steps) * 10 ** rng.uniform(-3, 3)
        steps[0] *= rng.integers(2)
        dose = np.repeat(steps, rng.integers(1, 4))
        control, high = [(0.8, 0), (0, 0.8), (0.8, 0.3), (0.8, 0.8), (0, 0)][seed % 5]
        rates.append(np.where(rng.random(dose.size) < 0.1, np.nan, hill(dose, control, ec50, 2, high)))
        doses.append(dose)
    per = np.repeat(range(designs), list(map(len, doses)))
    table = fg.dose_response(fitted(np.concatenate(rates)), name, np.concatenate(doses), per=per, limit=limit)
    assert len(table) == designs
    assert (table.in_range | (table.note != "")).all()
    assert not ((table.ec50 < table.ec50_lower) | (table.ec50 > table.ec50_upper)).any()


def test_each_row_of_a_real_checkerboard_gets_an_ec50_or_a_note(shared):
    screens = shared / "data" / "screens"
    data = fg.read(screens / "checkerboard.tsv", layout=screens / "checkerboard_map.csv")
    table = fg.dose_response(fg.fit(data, "spline", baseline=0.09), RATE, "imipenem", per="mupirocin")
    assert len(table) == 8
    assert (table.in_range | (table.note != "")).all()


@pytest.mark.parametrize(("label", "words"), [("high", "'high' in dose is not a dose"), ("1 mM", "be converted")])
def test_a_mistake_in_one_group_s_doses_is_that_row_s_note(label, words):
    fits = fitted(np.tile(hill(DOSES, 0.8, 2, 2), 2))
    table = fg.dose_response(fits, "r", [*map(str, DOSES), *map(str, DOSES[:-1]), label], per=["a"] * 24 + ["b"] * 24)
    assert table.ec50 == pytest.approx([fg.dose_response(fits[:24], "r", DOSES).ec50[0], np.nan], nan_ok=True)
    assert words in table.note[1]
    table.plot()


def test_each_curve_is_its_own_and_survives_a_pickle():
    y = np.vstack([readings(hill(DOSES, 0.8, 1, 2)), readings(hill(DOSES, 0.6, 4, 1))[:20], readings(np.ones(2))])
    dose, strain = [*DOSES, *DOSES[:20], 0, 1], ["a"] * 24 + ["b"] * 20 + ["c"] * 2
    fits = fg.fit(T, y)
    table = pickle.loads(pickle.dumps(fg.dose_response(fits, "r", dose, per=strain)))
    alone = fg.dose_response(fits[24:44], "r", DOSES[:20])
    assert [table.ec50[1], table.ec50_upper[1]] == pytest.approx([alone.ec50[0], alone.ec50_upper[0]], rel=1e-9)
    assert "Too few" in table.note[2]
    bar = next(line for line in table.plot().axes[1].lines if line.get_gid() == "interval")
    assert 10 ** bar.get_xdata() == pytest.approx([table.ec50_lower[1], table.ec50_upper[1]])


@pytest.mark.parametrize(
    ("labels", "amounts", "unit"),
    [
        (["0", "0.5 µg/mL", "1μg/ml", "2 ug/mL", "4 mg/L", "500 ng mL⁻¹"], [0, 0.5, 1, 2, 4, 0.5], "µg/mL"),
        (["untreated", "500 nM", "1 µM", "10 µM", "0.1 mM", ""], [0, 0.5, 1, 10, 100, np.nan], "µM"),
        (["0,625", "1,250", "1e-3"], [0.625, 1.25, 0.001], ""),
        (["0.5 %", "1,250 %", "1/4 %"], [0.5, 1250, 0.25], "%"),
    ],
)
def test_doses_as_people_write_them(labels, amounts, unit):
    doses = read_doses(labels)
    assert [doses[label].amount for label in labels] == pytest.approx(amounts, nan_ok=True)
    assert one_unit(doses.values(), "conc") == unit


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dose": ["high"] * 24}, "'high' in dose is not a dose"),
        ({"dose": -DOSES}, "from 0 up"),
        ({"dose": ["1 mM", "1 mg/L"] * 12}, "cannot be converted"),
        ({"dose": 0 * DOSES}, "above zero"),
        ({"dose": DOSES[:5]}, "one for each"),
        ({"dose": DOSES, "limit": "free"}, "'fit'"),
    ],
)
def test_mistakes_are_named(options, words):
    with pytest.raises(fg.InputError, match=words):
        fg.dose_response(fitted(hill(DOSES, 0.8, 2, 2)), "r", **options)


def test_the_command_from_a_plate_map_to_a_report(tmp_path):
    wells = [f"{row}{column}" for row in "ABCDEFGH" for column in (1, 2, 3)]
    y = np.vstack([readings(hill(DOSES, 0.8, 2, 2)), np.zeros(T.size)]) + 0.1
    pl.DataFrame({"Time": T} | dict(zip([*wells, "H12"], y, strict=True))).write_csv(tmp_path / "plate.csv")
    labels = [*(f"{dose:g} µg/mL" for dose in DOSES), "blank"]
    pl.DataFrame({"well": [*wells, "H12"], "conc": labels}).write_csv(tmp_path / "map.csv")
    flags = "--layout map.csv --dose conc --out ec50.csv --report report.html"
    done = command("dose-response", "plate.csv", *flags.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (row,) = pl.read_csv(tmp_path / "ec50.csv").to_dicts()
    assert (row["ec50"], row["dose_unit"]) == (pytest.approx(2, rel=0.1), "µg/mL")
    assert 'data-doses="0"' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_slow_wells_with_no_plateau_keep_their_rate(shared):
    fits = fg.fit(fg.read(shared / "data" / "tables" / "antibiotic.txt"))
    table, is_hump = fg.dose_response(fits, RATE, "conc"), np.isnan(fits.derived[RATE])
    assert (fits.status == "not_identified").sum() > 5
    # These rise by a fifth or more and then fall, so the logistic gives them no rate.
    assert fits.ids[is_hump].tolist() == ["R_R5_1.25", "R_R5_2.5"]
    assert table.n == 46
    assert "2 of 48 wells" in table.note[0]


def test_a_rate_that_is_vague_only_beside_itself_is_kept():
    fits = fitted(np.where(DOSES >= 8, 0.008, hill(DOSES, 0.8, 1, 2)))
    assert (np.isnan(fits.derived[RATE]) & (fits.status == "not_identified")).any()
    assert fg.dose_response(fits, RATE, DOSES).n == len(DOSES)
