"""The laws of size against age, on real spruces and anchovies, against SciPy."""

import numpy as np
import pytest
from scipy.optimize import curve_fit, least_squares
from support import BY_AGE, gada

import fastgrowth as fg

AGES = np.arange(10.0, 151, 10)
SPRUCE_STARTS = {
    "von_bertalanffy": (45, 0.015, 5),
    "schumacher": (45, 45),
    "korf": (60, 20, 0.7),
    "hossfeld": (40, 60, 2),
    "weibull": (35, 0.015, 1.5),
}


@pytest.fixture(scope="module")
def spruces(shared):
    return fg.read(shared / "data" / "tables" / "gutten.csv", time="age.base", value="height", by="tree.ID")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("model", BY_AGE)
def test_spruces_agree_with_scipy(spruces, model):
    fits = fg.fit(spruces, model)
    sound = np.flatnonzero(fits.status == "ok")
    assert len(sound) > 50
    for i in sound[::5]:
        age, height = spruces.t[i], spruces.y[i]
        best, covariance = curve_fit(BY_AGE[model], age, height, SPRUCE_STARTS[model], xtol=1e-13, ftol=1e-13)
        errors = np.sqrt(covariance.diagonal())
        assert (abs(np.array([*fits[i].params.values()]) - best) < 0.01 * errors).all()
        assert [*fits[i].stderr.values()] == pytest.approx(errors, rel=0.01)


def test_anchovies_have_a_negative_origin_and_figures_that_count_on_Linf(shared):
    age, length, _ = np.loadtxt(shared / "data" / "tables" / "AnchovetaChile.csv", delimiter=",", skiprows=1).T
    fit = fg.fit(age, length, "von_bertalanffy")
    _, k, origin = best = curve_fit(BY_AGE["von_bertalanffy"], age, length, (20, 0.05, 0))[0]
    assert origin < 0
    assert [*fit.params.values()] == pytest.approx(best, rel=1e-3)
    assert fit.derived["t90"] == pytest.approx(origin + np.log(10) / k, rel=1e-3)


def test_lengths_on_a_straight_line_are_at_the_named_limit():
    fit = fg.fit(AGES, 3 + 0.2 * AGES + 1e-4 * AGES**2, "von_bertalanffy")
    assert fit.status == "not_identified"
    assert "no plateau: Linf" in fit.message
    assert "straight-line limit" in fit.message


def test_von_bertalanffy_is_drawn_before_its_origin():
    params = {"Linf": 30, "k": 0.1, "origin": 2}
    assert fg.simulate("von_bertalanffy", [0, 5], params) == pytest.approx(30 * -np.expm1([0.2, -0.3]))


def test_korf_does_not_depend_on_the_unit_of_time():
    y = BY_AGE["korf"](AGES, 40, 300, 1.5) + 0.2 * np.cos(7 * AGES)
    years, days = fg.fit(AGES, y, "korf"), fg.fit(365 * AGES, y, "korf")
    assert years.status == days.status == "ok"
    assert days.params["b"] == pytest.approx(years.params["b"] * 365 ** years.params["c"], rel=1e-6)


def test_korf_is_never_worse_than_the_schumacher_curve_in_it(spruces):
    fits = fg.compare(spruces, ["schumacher", "korf"]).fits
    assert (fits["korf"].rss <= fits["schumacher"].rss * (1 + 1e-9)).all()


def test_site_index_is_a_figure_like_any_other(spruces):
    fits = fg.fit(spruces, "schumacher", base_age=100)
    best, covariance = curve_fit(BY_AGE["schumacher"], spruces.t[0], spruces.y[0], SPRUCE_STARTS["schumacher"])
    index = BY_AGE["schumacher"](100, *best)
    slopes = index * np.array([1 / best[0], -1 / 100])
    row = fg.bootstrap(fits[:2], n=99).to_polars(derived=True).row(0, named=True)
    assert (row["site_index"], row["base_age"]) == pytest.approx((index, 100), rel=1e-5)
    assert row["site_index_se"] == pytest.approx(np.sqrt(slopes @ covariance @ slopes), rel=1e-3)
    assert row["site_index_lower"] < index < row["site_index_upper"]
    assert f"{index:.5g}" in repr(fits)
    assert (np.diff(fg.summarise(fits, "site_index", "site").estimate) < 0).all()  # site 1 is the best


def test_sites_with_one_parameter_each_are_scipys(spruces):
    fits = fg.fit(spruces, "chapman_richards_gada", shared=("k", "b2", "b3"), base_age=50)
    age, height = (np.concatenate(list(rows)) for rows in (spruces.t, spruces.y))
    tree = np.arange(len(spruces)).repeat(spruces.y.lengths)
    start = [*[35] * len(spruces), 0.02, 0, 6]
    best = least_squares(lambda p: gada(age, p[tree], *p[-3:]) - height, start, x_scale="jac", ftol=1e-13)
    assert fits.rss.sum() == pytest.approx(2 * best.cost, rel=1e-8) == pytest.approx(972.90, abs=0.005)
    assert fits.derived["site_index"] == pytest.approx(gada(50, best.x[:-3], *best.x[-3:]), rel=1e-5)


def test_gada_says_what_it_needs(spruces):
    alone, plain = (fg.fit(spruces.t[0], spruces.y[0], f"chapman_richards{form}") for form in ("_gada", ""))
    assert alone.status == "not_identified"
    assert "b2 and b3 cannot be told apart. Fit sites of different K together, with --shared" in alone.message
    assert alone.rss == pytest.approx(plain.rss, rel=1e-6)
    with pytest.warns(UserWarning, match=r"needs K > 1.*smaller unit"):
        assert fg.fit(spruces.t[0], spruces.y[0] / 100, "chapman_richards_gada").status != "ok"
