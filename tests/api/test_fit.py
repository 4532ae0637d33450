"""`fit` and its results, as a user meets them."""

import pickle

import numpy as np
import polars as pl
import pytest
from support import EXACT, T, noisy, python, richards

import fastgrowth as fg


@pytest.mark.parametrize("model", ["exponential", "logistic", "richards", "chapman_richards"])
def test_the_recurrence_on_even_times_changes_nothing(model):
    t = np.linspace(0, 24, 200)
    y = noisy(model, t=t)
    even, uneven = fg.fit(t, y, model), fg.fit([*t, 24.001], [*y, np.nan], model)
    assert even.params == pytest.approx(uneven.params, rel=1e-9)
    assert even.rss == pytest.approx(uneven.rss, rel=1e-12)


def test_figures_of_fit_follow_their_definitions():
    y = noisy()
    fit, n, k = fg.fit(T, y), len(y), 4
    assert fit.rss == pytest.approx(((fit.predict(T) - y) ** 2).sum())
    assert fit.r2 == pytest.approx(1 - fit.rss / (n * y.var()))
    assert fit.aicc == pytest.approx(n * np.log(fit.rss / n) + 2 * k + 2 * k * (k + 1) / (n - k - 1))
    assert np.isnan(fg.fit(T[::6], y[::6]).aicc)


@pytest.mark.parametrize(
    ("spoiled", "status"),
    [
        (np.full(26, np.nan), "too_few_points"),
        (np.where(T < 2, T, np.nan), "too_few_points"),
        (np.full(26, 0.3), "no_growth"),
        (-noisy() - 1, "no_growth"),
        (noisy()[::-1], "no_growth"),
        (np.where(T > 20, np.inf, T), "invalid_data"),
        (noisy() * 1e200, "invalid_data"),
        (noisy() * 1e-200, "invalid_data"),
    ],
)
@pytest.mark.parametrize("model", ["logistic", "cui_lawson"])
def test_a_bad_series_gets_a_status_and_changes_no_other(model, spoiled, status):
    y = noisy(count=20)
    clean = fg.fit(T, y, model=model)
    y[3] = spoiled
    fits = fg.fit(T, y, model=model)
    assert fits.status[3] == status
    assert np.isnan([*fits[3].params.values(), fits.rss[3], *fits.predict(T)[3]]).all()
    np.testing.assert_array_equal(np.delete(fits.params["K"], 3), np.delete(clean.params["K"], 3))


def test_empty_series_and_empty_batches():
    assert list(fg.fit([[], T], [[], noisy()]).status) == ["too_few_points", "ok"]
    assert fg.fit([], []).status == "too_few_points"
    assert fg.fit(T, np.empty((0, 26))).to_polars().height == 0


@pytest.mark.parametrize("model", EXACT)
def test_units_change_nothing(model):
    y = noisy(model, 10)
    shift = 0 if model == "chapman_richards" else 1e6
    np.testing.assert_allclose(fg.fit(T * 3600 + shift, y * 1e9, model).rss, fg.fit(T, y, model).rss * 1e18, rtol=1e-6)


def test_further_starts_do_not_depend_on_neighbours_or_threads():
    y = noisy("richards", 3000, noise=0.2)
    together = fg.fit(T, y, "richards", starts=20, seed=3, n_jobs=2)
    apart = fg.fit(T, y[::-7], "richards", starts=20, seed=3, n_jobs=1)
    np.testing.assert_array_equal(together.params["r"][::-7], apart.params["r"])
    assert (together.rss <= fg.fit(T, y, "richards", starts=1).rss * (1 + 1e-5)).all()


def test_t0_moves_only_x0():
    y = noisy()
    first, earlier = fg.fit(T + 5, y), fg.fit(T + 5, y, t0=0)
    assert (first.t0, earlier.t0) == (5, 0)
    assert earlier.params == pytest.approx(first.params | {"x0": first.predict(0)}, rel=1e-6)


def test_the_gompertz_limit_has_finite_parameters_that_give_its_rss():
    data = fg.example("platycladus")
    fit = fg.fit(data, "richards")["dbh_cm"]
    assert fit.status == "at_limit"
    assert "Gompertz limit" in fit.message
    assert fit.rss == pytest.approx(20.08137, rel=1e-6)
    assert ((richards(data.t[0] - fit.t0, **fit.params) - data.y[0]) ** 2).sum() == pytest.approx(fit.rss)


def test_a_row_redraws_its_curve_even_when_x0_underflows():
    y = 2 * np.exp(-np.exp(0.9 * (15 - T)))
    row = fg.fit(T, y, "gompertz").to_polars().row(0, named=True)
    assert row["x0"] == 0
    redrawn = row["K"] * np.exp((row["log_x0"] - np.log(row["K"])) * np.exp(-row["k"] * (T - row["t0"])))
    np.testing.assert_allclose(redrawn, y, atol=1e-8)


def test_predict_takes_any_shape_of_times():
    fits = fg.fit(T, noisy(count=3))
    whole = fits.predict(T)
    np.testing.assert_array_equal(fits.predict(T[4]), whole[:, 4])
    np.testing.assert_array_equal(fits.predict(np.tile(T, (3, 1))), whole)
    np.testing.assert_array_equal(fits.predict([T[:2], T[:5], T])[1], whole[1, :5])
    assert fits[2].predict(T[4]) == whole[2, 4]


def test_the_callers_arrays_are_not_changed_and_may_be_reused():
    t, y = T[::-1].copy(), noisy()[::-1].copy()
    fit = fg.fit(t, y)
    np.testing.assert_array_equal([t, y], [T[::-1], noisy()[::-1]])
    y[:] = 0
    assert (fit.residuals() ** 2).sum() == pytest.approx(fit.rss)


def test_a_large_array_changed_after_its_fit_is_noticed():
    y = noisy(count=12_000)
    fits = fg.fit(T, y)
    y[5, 5] += 1
    with pytest.raises(fg.InputError, match="changed after the fit"):
        fits.residuals()


@pytest.mark.parametrize("options", [{}, {"model": "spline"}, {"shared": "r"}, {"random": "K"}], ids=str)
@pytest.mark.parametrize("changed", ["t", "y"])
def test_readings_that_are_shifted_or_times_rescaled_after_the_fit_are_noticed(options, changed):
    fits = fg.fit(T, noisy(count=8), **options)
    fits.data.t.values *= 60 if changed == "t" else 1
    fits.data.y.values += 0.2 * fits.data.y.values.max() * (changed == "y")
    with pytest.raises(fg.InputError, match="changed after the fit"):
        fits.residuals()


def test_changing_the_arrays_of_intervals_changes_no_later_result():
    intervals = fg.bootstrap(fg.fit(T, noisy(count=3)), n=99)
    table = intervals.to_polars().clone().to_dicts()
    intervals.lower["r"][:], intervals.failed[:] = 0, 7
    assert intervals.to_polars().to_dicts() == table


def test_a_dataset_of_plain_arrays_says_what_to_call():
    with pytest.raises(fg.InputError, match=r"fg\.fit\(t, y\)"):
        fg.Dataset(T, noisy())


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"model": "logistc"}, "Did you mean 'logistic'"),
        ({"t": T[1:]}, "t has 25 points but y has 26"),
        ({"y": noisy(count=3).T}, "transpose y"),
        ({"y": np.zeros((2, 3, 4, 5))}, "y has shape"),
        ({"y": ["a"] * 26}, "y must be real numbers"),
        ({"y": None}, "y is missing"),
        ({"t": [T, T], "y": noisy(count=3)}, "t has 2 series but y has 3"),
        ({"starts": 0}, "starts"),
        ({"start": {"q": 1}}, "start: parameter 'q'"),
        ({"start": {"K": -1}}, "K > 0"),
        ({"t0": [1, 2]}, "t0 has shape"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_mistake_in_the_call_raises_and_names_the_argument(arguments, named):
    with pytest.raises(fg.InputError, match=named):
        fg.fit(**({"t": T, "y": noisy()} | arguments))


def test_results_print_convert_and_pickle(tmp_path):
    fits = fg.fit(T, noisy(count=7))
    assert repr(fits).startswith("7 logistic fits: 7 ok")
    assert "stderr" in fits[-1]._repr_html_()
    np.testing.assert_array_equal(fits.to_pandas()["K_se"], fits.stderr["K"])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fits)).predict(T), fits.predict(T))
    np.testing.assert_array_equal(fits[fits.rss > fits.rss[0]].rss, fits.rss[fits.rss > fits.rss[0]])
    fits.write(tmp_path / "fits.csv")
    np.testing.assert_array_equal(pl.read_csv(tmp_path / "fits.csv")["r"], fits.params["r"])


def test_fitting_arrays_loads_no_table_or_plotting_library():
    heavy = "{'polars', 'pandas', 'matplotlib', 'click', 'rich', 'jinja2', 'python_calamine'}"
    code = f"import sys, fastgrowth as fg; fg.fit(fg.example('yeast')); print({heavy} & set(sys.modules))"
    assert python("-c", code).stdout == "set()\n"
