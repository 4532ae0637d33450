"""A call that cannot succeed is refused before any time is spent on it."""

import pytest
from support import command


@pytest.mark.parametrize("words", [["fit"], ["batch", "--out", "fits"]])
def test_a_spline_is_refused_a_profile_before_anything_is_read(words, tmp_path):
    done = command(*words, "missing.csv", "--model", "spline", "--interval", "profile", cwd=tmp_path)
    assert done.returncode == 2
    assert "no parameters to profile" in done.stderr
