"""The size of the report of simulated batches, and the time to write it and to open it in headless Chromium."""

import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import fastgrowth as fg
from fastgrowth.series.rows import Rows
from fastgrowth.series.wells import row_name

PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def simulated(count: int, points: int, columns: int = 0, plates: int = 1) -> fg.Fits:
    rng, t = np.random.default_rng(0), np.linspace(0, 24, points)
    y = fg.simulate(
        "logistic", t, {"r": rng.lognormal(-0.6, 0.4, count), "K": rng.lognormal(0, 0.2, count), "x0": 0.01}
    )
    y += rng.normal(0, 0.02, y.shape)
    if not columns:
        return fg.fit(fg.Dataset(Rows(t[None], count), Rows(y, count)))
    places = [divmod(i, count // plates) for i in range(count)]
    names = np.array([f"plate {plate + 1}" for plate, _ in places], dtype=object)
    wells = np.array([f"{row_name(i // columns)}{i % columns + 1}" for _, i in places], dtype=object)
    groups = {"plate": names, "well": wells}
    return fg.fit(fg.Dataset(Rows(t[None], count), Rows(y, count), ids=names + "/" + wells, groups=groups))


def main() -> None:
    plate = simulated(384, 361, 24)
    cases = {
        "384 wells × 361 points": (plate, None),
        "the same, with 999 resamples": (plate, fg.bootstrap(plate)),
        "6 plates of 384 × 361 points": (simulated(6 * 384, 361, 24, 6), None),
        "100 plates of 96 × 400 points": (simulated(100 * 96, 400, 12, 100), None),
        "1,000,000 series × 26 points": (simulated(1_000_000, 26), None),
    }
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder) / "report.html"
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), chromium_sandbox=os.geteuid() != 0
        )
        for name, (fits, intervals) in cases.items():
            began = time.perf_counter()
            fits.report(path, intervals=intervals)
            writing, openings = time.perf_counter() - began, []
            for _ in range(5):
                with browser.new_page() as page:
                    began = time.perf_counter()
                    page.goto(path.as_uri())
                    page.evaluate(PAINTED)
                    openings.append(time.perf_counter() - began)
            size, opening = path.stat().st_size / 1e6, statistics.median(openings)
            print(f"| {name} | {size:.1f} MB | {writing:.1f} s | {opening:.1f} s |")


if __name__ == "__main__":
    main()
