"""A slip of the hand is refused at once, with the option that would allow it."""

import re

import polars as pl
import pytest
from conftest import PACKAGE, ROOT
from support import T, command, noisy, python

import fastgrowth as fg
from fastgrowth import limits
from fastgrowth.output import worksheet
from fastgrowth.reading.request import MAX_BYTES, MAX_CELLS

YEAST = PACKAGE / "data" / "carlson_1913_yeast.csv"
BILLION = 10**9


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        (("fit", YEAST, "--bootstrap", BILLION), "--max-resamples"),
        (("fit", YEAST, "--bootstrap", 99, "--max-resamples", 98), "--max-resamples"),
        (("compare", YEAST, "--models", "logistic,gompertz", "--starts", BILLION), "--max-starts"),
        (("benchmark", "--series", BILLION), "--max-series"),
        (("simulate", "--params", "sets.csv", "--times", "0:24:0.00001"), "--max-rows"),
        (("simulate", "--params", "sets.csv", "--times", "1,2", "--max-rows", 767), "--max-rows"),
    ],
)
def test_the_command_refuses_in_one_line(tmp_path, words, flag):
    (tmp_path / "sets.csv").write_text("r,K,x0\n" + "0.5,2,0.01\n" * 384)
    done = command(*words, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(f"error: .* over the limit of .* raise it with {flag}.*\n", done.stderr)


@pytest.mark.parametrize(
    ("option", "call"),
    [
        ("max_starts", lambda n, **limit: fg.fit(T, noisy(), starts=n, **limit)),
        ("max_resamples", lambda n, **limit: fg.bootstrap(fg.fit(T, noisy()), n, level=0.5, **limit)),
        ("max_series", lambda n, **limit: fg.benchmark(["lm"], series=n, **limit)),
    ],
)
def test_each_option_moves_its_limit(option, call):
    call(3, **{option: 3})
    for count, limit in ((BILLION, {}), (10**400, {}), (4, {option: 3})):
        with pytest.raises(fg.InputError, match=f"over the limit.*{option}="):
            call(count, **limit)
    with pytest.raises(fg.InputError, match=f"{option} must be a number"):
        call(3, **{option: "many"})


def test_a_limit_can_be_raised():
    limits.RESAMPLES.check(BILLION, raised_to=BILLION)
    assert fg.fit(T[::4], noisy()[::4], starts=100_001, max_starts=100_001, max_steps=1).n_points == 7


def test_counts_that_cost_nothing_have_no_limit():
    y = noisy(count=30_000)
    usual = fg.fit(T, y, starts=3).to_polars()
    assert fg.fit(T, y, starts=3, n_jobs=BILLION).to_polars().equals(usual)
    assert fg.fit(T, y[0], max_steps=10**400, seed=10**400).status == "ok"


def test_simulated_rows_keep_their_labels(tmp_path):
    (tmp_path / "sets.csv").write_text("well,r,K,x0\nA1,0.5,2,1\n,0.5,4,3\n")
    done = command("simulate", "--params", "sets.csv", "--times", "0,1000", "--max-rows", 4, cwd=tmp_path)
    rows = pl.read_csv(done.stdout.encode()).with_columns(pl.col("size").round(9)).rows()
    assert rows == [("A1", 0, 1), ("A1", 1000, 2), (None, 0, 3), (None, 1000, 4)]


def test_running_out_of_memory_is_one_line():
    words = ("simulate", "--param", "r=1,K=2,x0=1", "--times", "0:1e17:1", "--max-rows", 10**18)
    bare = "import fastgrowth as fg, fastgrowth.cli as cli; fg.read = lambda *_, **__: bytes(10**18); cli.main()"
    for done in (command(*words), python("-c", bare, "inspect", YEAST)):
        assert done.returncode == 2
        assert re.fullmatch("error: out of memory.*\n", done.stderr)


def test_the_manual_states_each_limit():
    rows = (ROOT / "docs" / "command.md").read_text(encoding="utf-8").splitlines()
    stated = [(each.default, each.flag) for each in vars(limits).values() if isinstance(each, limits.Limit)]
    stated += [(MAX_BYTES, "--max-bytes"), (MAX_CELLS, "--max-cells")]
    stated += [(most, "xlsx") for most in (worksheet.MOST_ROWS, worksheet.MOST_COLUMNS, worksheet.MOST_CHARACTERS)]
    for most, word in stated:
        assert any(f"| {most:,} " in row and word in row for row in rows), word
