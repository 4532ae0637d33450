"""Draw docs/images/report.png, a screenshot of the report of a simulated plate. Needs playwright and Chromium."""

import io
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from PIL import Image
from playwright.sync_api import sync_playwright

import fastgrowth as fg

rng, t = np.random.default_rng(2), np.linspace(0, 24, 49)
row, column = np.divmod(np.arange(96), 12)
rates, capacities = (0.85 - 0.05 * column) * rng.lognormal(0, 0.05, 96), (1.3 - 0.06 * row) * rng.lognormal(0, 0.04, 96)
rates[[34, 82]] = 0.11  # no plateau in time
y = fg.simulate("logistic", t, {"r": rates, "K": capacities, "x0": 0.01})
y[column == 11] = 0.01  # blanks
y[[15, 50]] = 0.6 * y[[15, 50]] + 0.45 / (1 + np.exp(17 - t))  # a second phase
y += rng.normal(0, 0.015, y.shape)
wells = [f"{'ABCDEFGH'[r]}{c + 1}" for r, c in zip(row, column, strict=True)]
frame = pl.DataFrame({"well": np.repeat(wells, len(t)), "time": np.tile(t, 96), "simulated OD": y.ravel()})
data = fg.read(frame, time="time", value="simulated OD", by="well")
data.time_unit = "h"
fits = fg.fit(data)

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    report = Path(folder) / "report.html"
    fits.report(report, intervals=fg.bootstrap(fits))
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), chromium_sandbox=os.geteuid() != 0)
    page = browser.new_page(viewport={"width": 1360, "height": 960})
    page.goto(report.as_uri())
    page.get_by_title("B4:").click()
    screenshot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
screenshot.quantize(256, Image.Quantize.FASTOCTREE).save(
    Path(__file__).with_name("images") / "report.png", optimize=True
)
