import polars as pl
import pytest
from support import T, noisy

import fastgrowth as fg
from fastgrowth.cli import app


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives a command's warnings. Its table is in out.csv."""
    monkeypatch.chdir(tmp_path)
    pl.DataFrame({"time": T, "size": noisy()}).write_csv("in.csv")

    def warnings_of(line):
        app([*line.split(), "--out", "out.csv"], standalone_mode=False)
        return [each for each in capsys.readouterr().err.splitlines() if each.startswith("warning: ")]

    return warnings_of


@pytest.mark.wheel
@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--level 0.95", "--level has no effect without --bootstrap"),
        ("--kind wild --interval bca", "--kind, --interval have no effect without --bootstrap"),
        ("--interval profile --kind wild --level 0.9", "--kind has no effect with --interval profile"),
        ("--model gompertz --model logistic", "--model was given more than once, so logistic is used and not gompertz"),
        ("--bounds K=1:2,K=1:3", "--bounds K was given more than once, so 1:3 is used and not 1:2"),
        ("--derived --no-derived", "only --no-derived is used"),
    ],
)
def test_a_flag_that_is_not_heeded_is_named(run, flags, said):
    (warning,) = run(f"fit in.csv {flags}")
    assert said in warning


def test_the_value_that_is_named_is_the_one_used(run):
    (warning,) = run("fit in.csv --fixed K=1.4 --fixed K=1.6")
    assert "1.6 is used" in warning
    assert pl.read_csv("out.csv")["K"].item() == pytest.approx(1.6)


def test_a_profile_needs_no_bootstrap_and_heeds_the_level(run):
    assert run("fit in.csv --interval profile --level 0.9") == []
    wanted = fg.profile(fg.fit(T, noisy()), 0.9).upper["K"]
    assert pl.read_csv("out.csv")["K_upper"].item() == pytest.approx(wanted)


def test_a_repeat_that_changes_nothing_is_quiet(run):
    assert run("fit in.csv --model logistic --model logistic --fixed K=1.5 --fixed K=1.50,x0=0.02") == []
