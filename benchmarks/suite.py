"""`make bench`: run every race and duel, write JSON, a table and a chart, and name what slipped."""

import argparse
import contextlib
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from fastgrowth.kernels.native import WIDTH

from . import races, real
from .duels import DUELS, REAL_DUELS
from .peers import PEERS
from .workloads import markdown

ROOT = Path(__file__).resolve().parent.parent
RECORD, PAGE = ROOT / "benchmarks" / "record.json", ROOT / "docs" / "speed.md"
SLIP = 0.8  # runs differ by about a tenth
_START_UP = """
import time; began = time.perf_counter()
import fastgrowth as fg; imported = time.perf_counter()
fg.fit(fg.example("yeast")); fitted = time.perf_counter()
from benchmarks.workloads import peak_megabytes
print(imported - began, fitted - imported, peak_megabytes())
"""


@contextlib.contextmanager
def one_core():
    """JAX and BLAS would otherwise take them all."""
    cores = getattr(os, "sched_getaffinity", lambda _: None)(0)
    if cores:
        os.sched_setaffinity(0, {min(cores)})
    yield
    if cores:
        os.sched_setaffinity(0, cores)


def _as_installed():
    """The environment, but with Python keeping its bytecode, as an installed package has it."""
    return {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


def start_up():
    with tempfile.TemporaryDirectory() as cache:
        options = {"cwd": ROOT, "env": _as_installed() | {"FASTGROWTH_CACHE_DIR": cache}, "text": True}
        runs = [subprocess.check_output([sys.executable, "-c", _START_UP], **options).split() for _ in range(2)]
    return {name: [float(x) for x in run] for name, run in zip(("empty cache", "warm cache"), runs, strict=True)}


def plate_command(shrink):
    """The seconds from start to finish on all cores, for each model: with an empty cache, and then with a warm one."""
    plate = [real.DATA / "exports" / real.PLATES[0]] if real.DATA.is_dir() else ["example:plate"]
    words = [sys.executable, "-m", "fastgrowth", "fit", *plate, "--bootstrap", "999"]
    words += ["--out", "fits.xlsx", "--report", "report.html", "--model"]
    found = {}
    for model in ("spline", "baranyi") if shrink == 1 else ("spline",):
        with tempfile.TemporaryDirectory() as folder:
            settings = {"PYTHONPATH": str(ROOT)} | ({"FASTGROWTH_CACHE_DIR": folder} if shrink == 1 else {})
            for _ in range(2):
                began = time.perf_counter()
                subprocess.run(
                    [*words, model], cwd=folder, env=_as_installed() | settings, check=True, capture_output=True
                )
                found.setdefault(model, []).append(time.perf_counter() - began)
    return found


def measure(shrink):
    cpu = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else None
    vectors = {16: "AVX-512", 8: "AVX2"}.get(WIDTH, "128-bit vectors")
    found = {"machine": f"{named[1] if named else platform.machine()} with {vectors}, {os.cpu_count()} cores"}
    with np.errstate(all="ignore"):
        with one_core():
            found["real_races"] = dict(races.on_real_data(shrink))
            found["real_duels"] = {name: duel(shrink) for name, duel in REAL_DUELS.items()}
            found["races"] = dict(races.on_own_curves(shrink))
            found["duels"] = {name: duel(shrink) for name, duel in DUELS.items()}
        found["races"]["the million, on all cores"] = races.on_all_cores(shrink)
    return found | {"start_up": start_up(), "plate_command": plate_command(shrink)}


def ratios(found):
    """How many times longer the quickest SciPy takes, or a duel's rival."""
    result = {name: ratio for name, (_, ratio) in (found["real_duels"] | found["duels"]).items()}
    for work, race in (found["real_races"] | found["races"]).items():
        scipy = min(entry["seconds"] for name, entry in race.items() if name.startswith("curve_fit"))
        result |= {f"{work} ({name})": scipy / race[name]["seconds"] for name in (races.OURS, races.UNAIDED)}
    return result


def slipped(found, record):
    now, before = ratios(found), ratios(record)
    return [
        f"{name}: {now[name]:.3g}, from {before[name]:.3g}"
        for name in before
        if now.get(name, np.inf) < SLIP * before[name]
    ]


def _figure(x):
    return f"{x:,.0f}" if x >= 100 else f"{x:.3g}"


def _race_table(found, part, heading, judged):
    """`judged` is the one of our two entries that is set against SciPy."""

    def cell(race, name):
        entry = race.get(name) or (race.get("curve_fit under joblib") if name == "curve_fit with a Jacobian" else None)
        return f"{_figure(1e6 * entry['seconds'])} ({entry['reached']:.0%})" if entry else ""

    names, times = [races.UNAIDED, races.OURS, *PEERS], ratios(found)
    rows = (
        [work, _figure(times[f"{work} ({judged})"]), *(cell(race, name) for name in names)]
        for work, race in found[part].items()
    )
    return markdown([heading, "Times SciPy", *names], rows)


def _duel_table(duels):
    rows = ([work, rival, _figure(ratio)] for work, (rival, ratio) in duels.items())
    return markdown(["Work", "Rival", "Rival's time over ours"], rows)


def tables(found):
    start_ups = (
        [name, f"{a:.2f} s", f"{b:.1f} s", f"{peak:.0f} MB"] for name, (a, b, peak) in found["start_up"].items()
    )
    commands = ([f"`{model}`", *(f"{x:.1f} s" for x in runs)] for model, runs in found["plate_command"].items())
    return "\n\n".join([
        f"Measured on {found['machine']}. A fitter's cell has its microseconds a fit, and the share of its fits that "
        "reached the optimum.",
        "### Plates and trees, with our defaults",
        _race_table(found, "real_races", "Work", races.UNAIDED),
        _duel_table(found["real_duels"]),
        "### The best case: simulated curves of the law that is fitted",
        _race_table(found, "races", "Series × points", races.OURS),
        _duel_table(found["duels"]),
        "### From start to finish",
        markdown(["A new process", "Import", "First call", "Peak memory"], start_ups),
        markdown(["The plate command, with", "Empty cache", "Warm cache"], commands),
    ])  # fmt: skip


def chart(found, path):
    plt.style.use("tableau-colorblind10")
    figure, axes = plt.subplots(figsize=(10, 6), layout="constrained")
    every = found["real_races"] | {f"simulated {work}": race for work, race in list(found["races"].items())[:-1]}
    for name, marker in zip([races.OURS, races.UNAIDED, *PEERS], "o+sDv^x", strict=True):
        speeds = [1 / race[name]["seconds"] if name in race else np.nan for race in every.values()]
        axes.plot(speeds, list(every), marker, label=name)
    axes.set(xscale="log", xlabel="fits a second, on one core", title=found["machine"])
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "build" / "bench")
    parser.add_argument("--tiny", action="store_true", help="only show that the suite works")
    parser.add_argument("--record", action="store_true", help="make this run the record, and put it in the docs")
    arguments = parser.parse_args()
    found = measure(500 if arguments.tiny else 1)
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "results.json").write_text(json.dumps(found, indent=1) + "\n")
    (arguments.out / "table.md").write_text(tables(found) + "\n", encoding="utf-8")
    chart(found, arguments.out / "chart.png")
    print("At a tiny size, whatever the rows say. These figures mean nothing.\n\n" * arguments.tiny + tables(found))
    if arguments.record:
        RECORD.write_bytes((arguments.out / "results.json").read_bytes())
        (PAGE.parent / "images" / "speed.png").write_bytes((arguments.out / "chart.png").read_bytes())
        before, mark, _, after = re.split(
            "(<!-- make bench -->)(.*)<!-- end -->", PAGE.read_text(encoding="utf-8"), flags=re.DOTALL
        )
        PAGE.write_text(f"{before}{mark}\n{tables(found)}\n<!-- end -->{after}", encoding="utf-8")
    elif not arguments.tiny:
        record = json.loads(RECORD.read_text())
        slips = slipped(found, record)
        print(f"\nAgainst the record, made on {record['machine']}, these slipped:", *slips or ["none"], sep="\n  ")
        sys.exit(bool(slips))


if __name__ == "__main__":
    main()
