"""What an earlier release pickled still opens. A file here is never rewritten: a new format adds one."""

import pickle
from pathlib import Path

import numpy as np
import pytest

STORED = Path(__file__).with_name("stored")
# The release that wrote format 1 took these from a third finite difference, so rounding is in their fifth digit.
# The tests below hold them to their exact values instead.
STORED_TO_FOUR_DIGITS = ("t_max_rate_se", "size_at_max_rate_se")


@pytest.mark.parametrize("path", sorted(STORED.glob("*.pickle")), ids=lambda path: path.stem)
def test_stored_fits_open_whole(path):
    for fits, expected in pickle.loads(path.read_bytes()):
        table = fits.to_polars(derived=True)
        for name, column in expected.items():
            rel = 1e-4 if path.stem == "format_1" and name in STORED_TO_FOUR_DIGITS else 1e-6
            wanted = pytest.approx(column, rel=rel, nan_ok=True) if table[name].dtype.is_float() else column
            assert table[name].to_list() == wanted, name
        assert (fits.residuals() ** 2).sum(axis=1) == pytest.approx(fits.rss, rel=1e-4)


def chapman_richards_inflection(K, k, p):
    return np.log(p) / k, K * (1 - 1 / p) ** p


def cui_lawson_inflection(r, K, x0, c):
    x = K / (1 + np.sqrt(1 - c))
    return (np.log(x / x0) - (1 - c) * np.log((K - x) / (K - x0))) / r, x


@pytest.mark.parametrize(
    ("batch", "series", "inflection"),
    [(batch, series, chapman_richards_inflection) for batch in (0, 1) for series in (0, 1)]
    + [(2, 0, cui_lawson_inflection)],
)
def test_stored_fits_give_the_exact_errors_of_their_inflection(batch, series, inflection):
    fit = pickle.loads((STORED / "format_1.pickle").read_bytes())[batch][0][series]
    params = np.array(list(fit.params.values()))
    # A complex step gives a derivative with no rounding.
    slopes = np.array([inflection(*(params + step)) for step in 1e-30j * np.eye(len(params))]).imag * 1e30
    exact = np.sqrt(np.diag(slopes.T @ fit.cov @ slopes))
    assert [fit.derived_stderr[name] for name in ("t_max_rate", "size_at_max_rate")] == pytest.approx(exact, rel=1e-6)
