"""What an earlier release pickled still opens. A file here is never rewritten: a new format adds one."""

import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from support import T, noisy

import fastgrowth as fg
from fastgrowth.api.face import record_of

STORED = Path(__file__).with_name("stored")
# The release that wrote format 1 took these from finite differences, and so had fewer digits right than it stored.
# Each is held to the stored number as far as that is right, and in the second test to its exact value.
RIGHT_IN_FORMAT_1 = {
    **dict.fromkeys(("max_specific_rate", "doubling_time", "max_specific_rate_se", "doubling_time_se"), 1e-5),
    **dict.fromkeys(("t_max_rate_se", "size_at_max_rate_se"), 1e-4),
    **dict.fromkeys(("t10_se", "t50_se", "t90_se"), 1e-3),
}
EXACTLY_KNOWN = ("t_max_rate", "size_at_max_rate", "max_specific_rate", "doubling_time", "t10", "t50", "t90")
SHARES = np.array([0.1, 0.5, 0.9])


@pytest.mark.parametrize("path", sorted(STORED.glob("format_*.pickle")), ids=lambda path: path.stem)
@pytest.mark.wheel
def test_stored_fits_open_whole(path):
    for fits, expected in pickle.loads(path.read_bytes()):
        table = fits.to_polars(derived=True)
        for name, column in expected.items():
            rel = RIGHT_IN_FORMAT_1.get(name, 1e-6) if path.stem == "format_1" else 1e-6
            wanted = pytest.approx(column, rel=rel, nan_ok=True) if table[name].dtype.is_float() else column
            assert table[name].to_list() == wanted, name
        assert (fits.residuals() ** 2).sum(axis=1) == pytest.approx(fits.rss, rel=1e-4)


@pytest.mark.parametrize("path", sorted(STORED.glob("every_kind_*.pickle")), ids=lambda path: path.stem)
@pytest.mark.wheel
def test_every_kind_of_result_opens_and_is_stored_again_under_public_names_alone(path):
    tables, others = pickle.loads(path.read_bytes())
    again = pickle.dumps((tables, others))
    assert not [text for _, text, _ in pickletools.genops(again) if str(text).startswith("fastgrowth.")]
    tables, others = pickle.loads(again)
    for kind, (result, expected) in tables.items():
        table = result.to_polars()
        assert table.columns[: len(expected)] == list(expected), kind
        for name, column in expected.items():
            if table[name].dtype.is_float():
                assert table[name].to_list() == pytest.approx(column, rel=1e-9, nan_ok=True), (kind, name)
            elif name != "message":  # which is worded afresh
                assert table[name].to_list() == column, (kind, name)
    data, shared, problem = others["data"], tables["shared"][0], others["problem"]
    assert (data.ids.tolist(), data.groups["strain"].tolist()) == (["A1", "A2", "A3", "A4"], list("abab"))
    assert fg.fit(data, others["model"]).rss == pytest.approx(fg.fit(data).rss)
    assert shared.new_series(data.t[0], data.y[0], group="a").params["r"] == pytest.approx(shared.params["r"][0])
    assert problem.cost(list(tables["one"][0].params.values())) == pytest.approx(tables["one"][0].rss)
    low, high = tables["intervals"][0].band(10)
    assert (low < high).all()


def test_one_fit_is_stored_without_its_batch():
    fits = fg.fit(T, noisy(count=2000))
    assert len(pickle.dumps(fits[7])) < len(pickle.dumps(fits)) / 100


def chapman_richards_figures(floor, K, k, p):
    specific = k * p * ((K / floor) ** (1 / p) - 1)
    shares = -np.log(1 - SHARES ** (1 / p)) / k
    return np.log(p) / k, K * (1 - 1 / p) ** p, specific, np.log(2) / specific, *shares


def cui_lawson_figures(floor, r, K, x0, c):
    def time_at(x):
        return (np.log(x / x0) - (1 - c) * np.log((K - x) / (K - x0))) / r

    assert x0.real > floor
    fastest, specific = K / (1 + np.sqrt(1 - c)), r * (K - x0) / (K - c * x0)
    return time_at(fastest), fastest, specific, np.log(2) / specific, *time_at(SHARES * K)


@pytest.mark.parametrize(("batch", "series"), [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 0)])
def test_stored_fits_give_exact_figures(batch, series):
    fit = pickle.loads((STORED / "format_1.pickle").read_bytes())[batch][0][series]
    formulas = {"chapman_richards": chapman_richards_figures, "cui_lawson": cui_lawson_figures}[fit.model]
    floor, params = 2 * record_of(fit).estimates.noise[0], np.array(list(fit.params.values()))
    # A complex step gives a derivative with no rounding.
    slopes = np.array([formulas(floor, *(params + step)) for step in 1e-30j * np.eye(len(params))]).imag * 1e30
    exact = np.array([formulas(floor, *params), np.sqrt(np.diag(slopes.T @ fit.cov @ slopes))])
    found = np.array([[each[name] for name in EXACTLY_KNOWN] for each in (fit.derived, fit.derived_stderr)])
    given = ~np.isnan(found[0])
    assert given.sum() >= 2
    assert found[:, given] == pytest.approx(exact[:, given], rel=1e-7)


def test_a_later_format_is_refused_with_the_cure():
    fits = fg.fit(T, noisy(count=2))
    state = fits.__getstate__()
    with pytest.raises(fg.InputError, match="Upgrade"):
        fits.__setstate__(state | {"format": state["format"] + 1})
