"""No output replaces an input or another output, and a command can write into the folder that it reads."""

import subprocess
import sys

import polars as pl
import pytest
from support import T, command, noisy, posix

SPLINE, MIXED = "--model spline", "--random K"


@pytest.fixture
def home(tmp_path):
    (tmp_path / "runs").mkdir()
    for seed in (1, 2):
        wells = {f"A{k + 1}": y for k, y in enumerate(noisy(count=4, seed=seed))}
        pl.DataFrame({"Time": T} | wells).write_csv(tmp_path / "runs" / f"p{seed}.csv")
    pl.DataFrame({"well": list(wells), "dose": [0, 1, 2, 4]}).write_csv(tmp_path / "map.csv")
    (tmp_path / "params.csv").write_text("r,K,x0\n0.5,1,0.01\n")
    for name in ("hard.csv", "hard.html", "hard.png"):
        (tmp_path / name).hardlink_to(tmp_path / "runs" / "p1.csv")
    return tmp_path


def contents(home):
    return {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}


def refusal(home, line):
    before, done = contents(home), command(*line.split(), cwd=home)
    assert (done.returncode, done.stderr.count("\n"), contents(home)) == (2, 1, before), done.stderr
    return done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "fit runs --out runs/p1.csv",
        "fit runs --out runs/../runs/p2.csv",
        "fit runs --out hard.csv",
        "fit runs --report hard.html",
        f"fit runs {SPLINE} --phases runs/p1.csv",
        f"fit runs {MIXED} --population runs/p1.csv",
        "fit runs --layout map.csv --out map.csv",
        "compare runs --models logistic,gompertz --out runs/p1.csv",
        "contrast runs --of r --group file --out runs/p1.csv",
        "dose-response runs --layout map.csv --dose dose --out runs/p1.csv",
        "benchmark runs --plot hard.png",
        "simulate --params params.csv --times 1 --out params.csv",
    ],
)
def test_an_input_is_refused_as_an_output(home, line):
    assert "is an input" in refusal(home, line)


@posix
def test_symbolic_links_are_followed(home):
    (home / "alias").symlink_to("runs")
    (home / "page.html").symlink_to("new.csv")
    assert "read as alias/p1.csv" in refusal(home, f"fit alias --out {home}/runs/p1.csv")
    assert "the same file" in refusal(home, "fit runs --out new.csv --report page.html")


@pytest.mark.parametrize("other", ["runs/../new.csv", "NEW.csv"])
def test_two_outputs_are_two_files(home, other):
    assert "--phases and --out name the same file" in refusal(home, f"fit runs {SPLINE} --out new.csv --phases {other}")


def test_standard_output_is_not_added_to_an_input(home):
    before = contents(home)
    with (home / "runs" / "p1.csv").open("ab") as plate:
        done = subprocess.run([sys.executable, "-m", "fastgrowth", "fit", "runs"], cwd=home, stdout=plate, timeout=300)
    assert (done.returncode, contents(home)) == (2, before)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_a_command_that_writes_into_its_folder_can_be_run_again(home, ending):
    line = f"fit runs {SPLINE} --out runs/fits.{ending} --phases runs/phases.csv --report runs/report.html"
    assert command(*line.split(), cwd=home).returncode == 0
    phases, again = (home / "runs" / "phases.csv").read_bytes(), command(*line.split(), cwd=home)
    assert (again.returncode, "own results" in again.stderr) == (0, True), again.stderr
    assert (home / "runs" / "phases.csv").read_bytes() == phases
