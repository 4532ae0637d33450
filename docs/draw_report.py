"""Draw docs/images/report.png, a screenshot of the report of the simulated plate. Needs playwright and Chromium."""

import io
import os
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import fastgrowth as fg

fits = fg.fit(fg.example("plate"), "spline")

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    report = Path(folder) / "report.html"
    fits.report(report, intervals=fg.bootstrap(fits))
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), chromium_sandbox=os.geteuid() != 0)
    page = browser.new_page(viewport={"width": 1360, "height": 860})
    page.goto(report.as_uri())
    page.get_by_title("A3:").click()
    screenshot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
screenshot.quantize(256, Image.Quantize.FASTOCTREE).save(
    Path(__file__).with_name("images") / "report.png", optimize=True
)
