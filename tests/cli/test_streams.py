import os
import subprocess
import sys

import polars as pl
import pytest
from support import T, noisy, posix


@pytest.fixture
def fit(tmp_path):
    """Runs a fit with one stream closed by a shell, or sent to a pipe that nobody reads."""
    pl.DataFrame({"time": T, "size": noisy()}).write_csv(tmp_path / "in.csv")

    def run(flags="", unread=None, closing=None):
        reading, writing = os.pipe()
        os.close(reading)
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | ({unread: writing} if unread else {})
        line = [sys.executable, "-m", "fastgrowth", "fit", "in.csv", *flags.split()]
        if closing:
            line = ["sh", "-c", f'"$@" {closing}', "sh", *line]
        with open(writing, "wb"):
            return subprocess.run(line, cwd=tmp_path, text=True, timeout=300, **streams)

    return run


def test_unread_remarks_do_not_lose_the_results(fit, tmp_path):
    assert fit("--out out.csv --progress", unread="stderr").returncode == 0
    assert pl.read_csv(tmp_path / "out.csv").height == 1


def test_unread_results_do_not_lose_the_report(fit, tmp_path):
    done = fit("--report report.html", unread="stdout")
    assert (done.returncode, "Error" in done.stderr) == (1, False)
    assert (tmp_path / "report.html").exists()


@posix
def test_with_stderr_closed_the_results_stand_alone(fit):
    done = fit(closing="2>&-")
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 2)


@posix
def test_a_closed_stdout_matters_only_if_results_go_there(fit):
    done = fit(closing=">&-")
    assert (done.returncode, done.stderr.count("\n"), "Give --out" in done.stderr) == (1, 1, True)
    assert fit("--out out.csv", closing=">&-").returncode == 0


@posix
def test_a_folder_that_takes_no_file_is_found_before_the_fit(fit, tmp_path):
    (tmp_path / "out.csv").symlink_to(tmp_path / "unmounted" / "out.csv")
    done = fit("--out out.csv")
    assert (done.returncode, done.stderr.count("\n"), "could not write 'out.csv'" in done.stderr) == (1, 1, True)
