"""fixed, bounds, the grid search and method="scipy"."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from support import EXACT, T, noisy, richards

import fastgrowth as fg
from benchmarks.plain import grid_search

CASES = [(model, name) for model in ("logistic", "richards", "cui_lawson") for name in EXACT[model][1]]


def by_scipy(model, y, held):
    function, truth = EXACT[model]
    free = [name for name in truth if name not in held]
    found = least_squares(
        lambda x: function(T, **held, **dict(zip(free, x, strict=True))) - y,
        [truth[name] for name in free],
        bounds=(0, [0.999 if name == "c" else np.inf for name in free]),
        x_scale="jac",
        ftol=1e-13,
        xtol=1e-13,
    )
    errors = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)) * 2 * found.cost / (len(T) - len(free)))
    return 2 * found.cost, dict(zip(free, errors, strict=True))


@pytest.mark.parametrize(("model", "name"), CASES)
def test_fixed_and_bounds_mean_the_public_parameter(model, name):
    y = noisy(model)
    value = 1.04 * fg.fit(T, y, model).params[name]
    rss, errors = by_scipy(model, y, {name: value})
    fixed, bounded = fg.fit(T, y, model, fixed={name: value}), fg.fit(T, y, model, bounds={name: (value, None)})
    assert fixed.params[name] == value
    assert fixed.stderr == pytest.approx(errors | {name: 0}, rel=5e-3)
    assert [fixed.rss, bounded.rss] == pytest.approx([rss, rss], rel=1e-5)
    assert (bounded.status, bounded.params[name]) == ("at_limit", pytest.approx(value))
    k = len(errors) + 1
    assert fixed.aicc == pytest.approx(26 * np.log(fixed.rss / 26) + 2 * k + 2 * k * (k + 1) / (25 - k))


def test_one_fixed_value_a_series():
    fits = fg.fit(T, noisy(count=3), fixed={"x0": [0.01, np.nan, 0.03]})
    assert fits.params["x0"][[0, 2]].tolist() == [0.01, 0.03]
    assert fits.params["x0"][1] == pytest.approx(fg.fit(T, noisy(count=3)[1]).params["x0"], rel=1e-5)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"bounds": {"K": (3, 2)}}, "crossed"),
        ({"fixed": {"K": -1}}, "K > 0"),
        ({"fixed": {"s": 1}}, "'s'"),
        ({"fixed": {"K": 5}, "bounds": {"K": (1, 2)}}, "outside"),
        ({"method": "newton"}, "method"),
    ],
)
def test_mistakes(options, named):
    with pytest.raises(fg.InputError, match=named):
        fg.fit(T, noisy(), **options)


@pytest.mark.parametrize("steps", [5, 60, 50_000])
def test_the_grid_search_takes_the_plain_versions_path(steps):
    y = noisy("richards")
    start = {"r": 1, "K": y[-1], "x0": 0.03, "s": 1}
    fit = fg.fit(T, y, "richards", method="grid", starts=1, start=start, max_steps=steps)
    plain, _ = grid_search(richards, T, y, list(start.values()), steps)
    assert list(fit.params.values()) == pytest.approx(plain, rel=1e-9 if steps < 100 else 1e-4)
    assert fit.status == ("not_converged" if steps < 100 else "ok")


@pytest.mark.parametrize("method", ["grid", "scipy"])
@pytest.mark.parametrize("model", ["logistic", "cui_lawson"])
def test_other_methods_reach_the_same_optimum(method, model):
    y, options = noisy(model, 2), {"bounds": {"K": (None, 1.48)}, "starts": 2}
    fits, usual = fg.fit(T, y, model, method=method, **options), fg.fit(T, y, model, **options)
    assert fits.rss == pytest.approx(usual.rss, rel=1e-4)
    assert (fits.status == "at_limit").all()


def test_too_large_a_grid_is_refused():
    with pytest.raises(fg.InputError, match="6,561"):
        fg.fit(T, np.ones((26, 2)), "competition", method="grid")
