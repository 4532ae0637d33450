"""`python -m benchmarks.nlme`: a mixed model of trees in plots with serial noise, beside R's nlme.

Both fit the same simulated stands by maximum likelihood on one core. nlme is started at the true curve, and fastgrowth
is given no start. Times are the CPU's, for the fit with its standard errors, and the best of some runs.
"""

import argparse
import io
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import fastgrowth as fg

from .mixed import FIXED, SERIAL, read, trial
from .workloads import markdown

TREES_IN_PLOT, RUNS = 10, 3
OPTIONS = {"random": ("K", "k"), "nested": {"plot": "K"}, "covariates": {"K": "treatment"}, "serial": True, "n_jobs": 1}


def why_not():
    """The reason that nlme cannot run here, if there is one."""
    if not shutil.which("Rscript"):
        return "Rscript is not on the path"
    if subprocess.run(["Rscript", "-e", "library(nlme)"], capture_output=True, check=False).returncode:
        return "R has no nlme"
    return None


def theirs(table):
    """For each run: its seconds, the log-likelihood and the treatment's effect."""
    with tempfile.TemporaryDirectory() as folder:
        table.write_csv(path := Path(folder, "stand.csv"))
        command = ["Rscript", Path(__file__).with_suffix(".R"), path, *map(str, (RUNS, *FIXED.values()))]
        return np.loadtxt(io.StringIO(subprocess.check_output(command, text=True)), ndmin=2)


def ours(table):
    """As `theirs`."""
    data, runs = read(table), []
    for _ in range(RUNS):
        began = time.process_time()
        found = fg.fit(data, "chapman_richards", **OPTIONS).population
        runs.append([time.process_time() - began, found.loglik, found.fixed["K:treatment=treated"]])
    return np.array(runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=int, nargs="+", default=[12, 50, 200])
    sizes, rows, firsts = parser.parse_args().plots, [], []
    if reason := why_not():
        print(f"Skipped: {reason}. On Debian, install r-cran-nlme.")
        return
    for plots in sizes:
        table = trial(plots, TREES_IN_PLOT, np.random.default_rng(0), SERIAL)
        both = ours(table), theirs(table)
        firsts.append([runs[0, 0] for runs in both])
        seconds = [runs[:, 0].min() for runs in both]
        logliks, effects = np.transpose([runs[0, 1:] for runs in both])
        rows.append(
            [
                f"{plots * TREES_IN_PLOT:,} in {plots:,}",
                "{:.3f} s, {:.3f} s".format(*seconds),
                f"{seconds[1] / seconds[0]:.0f}×",
                "{:.1f}, {:.1f}".format(*logliks),
                "{:.4f}, {:.4f}".format(*effects),
            ]
        )
    print(markdown(["Trees in plots", "Time", "Faster by", "Log-likelihood", "Effect on ln K"], rows))
    print("\nEach pair is ours, then nlme's. The first fit of all took {:.2f} s and {:.2f} s.".format(*firsts[0]))
    print("Ours includes its imports, and compiling its kernels unless they are in the cache.")


if __name__ == "__main__":
    main()
