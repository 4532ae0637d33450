"""`make bench`: run every race and duel, write JSON, a table and a chart, and name what slipped."""

import argparse
import json
import os
import platform
import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from fastgrowth.kernels.cpu import WIDTH

from . import races
from .duels import DUELS, REAL_DUELS
from .peers import PEERS
from .workloads import PAGE, ROOT, markdown, one_core, put_on_page

RECORD = ROOT / "benchmarks" / "record.json"
SLIP = 0.8  # runs differ by about a tenth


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
    return found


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
    return "\n\n".join([
        f"Measured on {found['machine']}. A fitter's cell has its microseconds a fit, and the share of its fits that "
        "reached the optimum.",
        "### Plates and trees, with our defaults",
        _race_table(found, "real_races", "Work", races.UNAIDED),
        _duel_table(found["real_duels"]),
        "### The best case: simulated curves of the law that is fitted",
        _race_table(found, "races", "Series × points", races.OURS),
        _duel_table(found["duels"]),
    ])  # fmt: skip


def chart(found, path):
    plt.style.use("tableau-colorblind10")
    figure, axes = plt.subplots(figsize=(10, 6), layout="constrained")
    every = found["real_races"] | {f"simulated {work}": race for work, race in list(found["races"].items())[:-1]}
    for name, marker in zip([races.OURS, races.UNAIDED, *PEERS], "o+sDv^x*", strict=True):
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
        put_on_page("make bench", tables(found))
    elif not arguments.tiny:
        record = json.loads(RECORD.read_text())
        slips = slipped(found, record)
        print(f"\nAgainst the record, made on {record['machine']}, these slipped:", *slips or ["none"], sep="\n  ")
        sys.exit(bool(slips))


if __name__ == "__main__":
    main()
