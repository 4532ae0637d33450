"""`python -m benchmarks.jobs`: whole jobs as a user times them, from files to results, beside a script of SciPy."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import real
from .workloads import ROOT, markdown, one_core, put_on_page

STAGES = ("start", "read", "fit", "cautions", "write")
TO_CSV = ("--out", "fits.csv")
ROUNDS, MANY_PLATES = 3, 2000


class Job(NamedTuple):
    name: str
    plates: int
    flags: tuple[str, ...] = TO_CSV
    is_first: bool = False  # since the install, so the user's cache is empty


JOBS = (
    Job("one plate, the first command after the install", 1, is_first=True),
    Job("one plate, later", 1),
    Job("200 plates in 200 files", 200),
    Job("the same, by the spline", 200, (*TO_CSV, "--model", "spline")),
    Job("20 plates to a workbook and a report", 20, ("--out", "fits.xlsx", "--report", "report.html")),
)


def write_plates(folder, count):
    """Copies of one plate as plain tables, which the script can read too. Returns their names."""
    t, y = real.plates()[1]
    heading = ",".join(["time (h)", *(f"{'ABCDEFGH'[k // 12]}{k % 12 + 1}" for k in range(len(y)))])
    names = [f"plate{k:04}.csv" for k in range(count)]
    for name, plate in zip(names, np.split(real.stacked(y, count), count), strict=True):
        np.savetxt(folder / name, np.column_stack([t, plate.T]), "%.4f", ",", header=heading, comments="")
    return names


def timed(folder, words, settings=None):
    """A new process: its seconds in all and by stage, and its peak memory."""
    # Python keeps its bytecode, as an installed package has it.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment |= {"PYTHONPATH": str(ROOT)} | (settings or {})
    command, began = [sys.executable, "-m", "benchmarks.stopwatch", *words], time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    seconds = time.perf_counter() - began
    if done.returncode:
        sys.exit(done.stderr)
    run = json.loads(done.stdout)
    run["stages"]["start"] = seconds - sum(run["stages"].values())
    return run | {"seconds": seconds}


def race(job, folder, plates, rounds):
    """The best run of ours and of the script. They take turns, so that a noisy machine slows them alike."""
    timed(folder, ["fastgrowth", "fit", plates[0], *job.flags])  # fills the caches, of code and of the disk
    ours, theirs = [], []
    for _ in range(rounds):
        settings = {"FASTGROWTH_CACHE_DIR": tempfile.mkdtemp(dir=folder)} if job.is_first else {}
        ours.append(timed(folder, ["fastgrowth", "fit", *plates, *job.flags], settings))
        theirs.append(timed(folder, ["script", *plates]))
    return [min(runs, key=lambda run: run["seconds"]) for runs in (ours, theirs)]


def measure(is_tiny):
    with tempfile.TemporaryDirectory() as name, one_core():
        folder = Path(name)
        plates = write_plates(folder, 2 if is_tiny else MANY_PLATES)
        races = {job.name: race(job, folder, plates[: job.plates], 1 if is_tiny else ROUNDS) for job in JOBS}
        return {"races": races, "many": timed(folder, ["fastgrowth", "fit", *plates, *TO_CSV])}


def _cells(run):
    stages = (f"{run['stages'][name]:.2f}" if name in run["stages"] else "" for name in STAGES)
    return [f"{run['seconds']:.2f}", *stages, f"{run['megabytes']:,.0f} MB"]


def table(found):
    header, rows = ["Job", "Times the script", "Seconds", *map(str.capitalize, STAGES), "Peak memory"], []
    for name, (ours, theirs) in found["races"].items():
        rows.append([name, f"**{theirs['seconds'] / ours['seconds']:.1f}**", *_cells(ours)])
        rows.append(["*the script*", "", *_cells(theirs)])
    rows.append([f"{MANY_PLATES:,} plates", *[""] * (len(header) - 2), _cells(found["many"])[-1]])
    return markdown(header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "build" / "bench")
    parser.add_argument("--tiny", action="store_true", help="only show that the jobs work")
    parser.add_argument("--record", action="store_true", help="put this run in the docs")
    arguments = parser.parse_args()
    found = measure(arguments.tiny)
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "jobs.json").write_text(json.dumps(found, indent=1) + "\n")
    (arguments.out / "jobs.md").write_text(table(found) + "\n", encoding="utf-8")
    print("At a tiny size, whatever the rows say. These figures mean nothing.\n\n" * arguments.tiny + table(found))
    if arguments.record:
        put_on_page("jobs", table(found))


if __name__ == "__main__":
    main()
