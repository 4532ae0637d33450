"""`python -m benchmarks.screen`: `screen` on 500 simulated plates of 384 wells, against reading and fitting them."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import fastgrowth as fg
from fastgrowth.series.wells import row_name

from .workloads import best_times, markdown

PLATES, COPIES, ROWS, COLUMNS = 500, 2, 16, 24
T = np.arange(0, 24.01, 1 / 4)
WELLS = [f"{row_name(row)}{column + 1}" for row in range(ROWS) for column in range(COLUMNS)]
CONTROLS = np.arange(len(WELLS)) % 25 == 3  # a diagonal
SHARE_OF_HITS, RATE_OF_HITS = 0.02, 0.7


def write_screen(folder, plates):
    """A file for each plate, and the map. It returns the strains that are truly slow."""
    rng, maps, slow = np.random.default_rng(0), [], set()
    row, column = np.divmod(np.arange(len(WELLS)), COLUMNS)
    edge = 1 + 0.2 * 0.35 ** np.min([row, ROWS - 1 - row, column, COLUMNS - 1 - column], axis=0)
    for library in range(plates // COPIES):
        strains = np.where(CONTROLS, "WT", [f"m{library}-{well}" for well in WELLS])
        is_slow = ~CONTROLS & (rng.random(len(WELLS)) < SHARE_OF_HITS)
        slow.update(strains[is_slow])
        maps.append(pl.DataFrame({"plate": f"p{library}", "well": WELLS, "strain": strains}))
        for copy in range(COPIES):
            rates = 0.6 * rng.lognormal(0, 0.08) * edge * rng.lognormal(0, 0.03, len(WELLS))
            y = fg.simulate("logistic", T, {"r": rates * np.where(is_slow, RATE_OF_HITS, 1), "K": 1, "x0": 0.01})
            readings = dict(zip(WELLS, y + rng.normal(0, 0.003, y.shape), strict=True))
            pl.DataFrame({"time (h)": T} | readings).write_csv(folder / f"p{library}_{copy}.csv", float_precision=3)
    pl.concat(maps).write_csv(folder / "map.csv")
    return slow


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shrink", type=int, default=1, help="divide the number of plates by this")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    given = parser.parse_args()
    plates = COPIES if given.tiny else max(PLATES // given.shrink // COPIES, 1) * COPIES
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        slow = write_screen(folder, plates)

        def read():
            return fg.read(folder, name_pattern="{plate}_{copy}.csv", layout=folder / "map.csv", progress=False)

        def fit():
            return fg.fit(data, "logistic", progress=False)

        def screen():
            return fg.screen(fits, "r", by="strain", control="WT")

        data = read()
        fits = fit()
        found = screen()
        reading, fitting, screening = best_times(read, fit, screen, rounds=1 if given.tiny else 3)
    stages = {"read": reading, "fit": fitting, "screen": screening}
    header = [f"{plates} plates of {len(WELLS)} wells, {len(T)} readings each", "Seconds"]
    print(markdown(header, ([stage, f"{seconds:.2f}"] for stage, seconds in stages.items())))
    hits = set(found.to_polars().filter("hit")["strain"])
    print(f"\n`screen` takes {screening / (reading + fitting):.0%} of the time of reading and fitting.")
    print(f"It finds {len(hits & slow):,} of the {len(slow):,} slow strains, and {len(hits - slow):,} others.")


if __name__ == "__main__":
    main()
