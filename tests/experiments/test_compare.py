import numpy as np
import pytest
from support import T, noisy

import fastgrowth as fg


def test_the_true_model_wins_and_the_weights_are_akaikes():
    y = np.concatenate(
        [noisy(model, 30, 0.005) for model in ("logistic", "gompertz")] + [[np.where(T < 4, T, np.nan), 0 * T]]
    )
    found = fg.compare(T, y, ["logistic", "gompertz", "richards"])
    assert (found.winner[:60] == np.repeat(["logistic", "gompertz"], 30)).mean() > 0.8
    support = np.exp(-np.array([fg.fit(T, y[0], model).aicc for model in found.models]) / 2)
    assert [found.weights[model][0] for model in found.models] == pytest.approx(support / support.sum(), rel=1e-3)
    assert found.winner[60:].tolist() == ["", ""]
    assert sum(row["wins"] for row in found.summary.values()) == 60
    assert found.to_polars(derived=True)["t50"][0] == found.fits[found.winner[0]].derived["t50"][0]


def test_a_model_with_no_aicc_cannot_win():
    found = fg.compare(T[::5], noisy("richards", noise=0)[::5], ["richards", "logistic"])
    assert (found.winner, found.weights) == ("logistic", {"richards": 0, "logistic": 1})


def test_no_model_is_worse_than_one_nested_in_it():
    y = noisy(count=300, noise=0.4)[:, ::2]
    fits = fg.compare(T[::2], y, ["richards", "baranyi", "cui_lawson", "logistic", "gompertz"], starts=1).fits
    for outer, inner in (
        ("richards", "gompertz"),
        ("richards", "logistic"),
        ("baranyi", "logistic"),
        ("cui_lawson", "logistic"),
    ):
        assert not (fits[outer].rss > fits[inner].rss * (1 + 1e-4)).any(), outer


def test_unlike_fits_are_refused():
    y = noisy() + 1
    for other, named in (
        (fg.fit(T, y, scale="log"), "scales"),
        (fg.fit(T[1:], y[1:]), "points"),
        (fg.fit(T, y, loss="cauchy"), "loss"),
    ):
        with pytest.raises(fg.InputError, match=named):
            fg.compare([fg.fit(T, y, "gompertz"), other])
    assert fg.compare([fg.fit(T, y), fg.fit(T, y, baseline="fit")]).winner == "logistic #2"
