"""What an earlier release pickled still opens. A file here is never rewritten: a new format adds one."""

import pickle
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("stored").glob("*.pickle")), ids=lambda path: path.stem
)
def test_stored_fits_open_whole(path):
    for fits, expected in pickle.loads(path.read_bytes()):
        table = fits.to_polars(derived=True)
        for name, column in expected.items():
            wanted = pytest.approx(column, rel=1e-6, nan_ok=True) if table[name].dtype.is_float() else column
            assert table[name].to_list() == wanted, name
        assert (fits.residuals() ** 2).sum(axis=1) == pytest.approx(fits.rss, rel=1e-4)
