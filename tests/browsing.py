"""Reports opened in headless Chromium. The fixtures are given to every test by conftest.py."""

import os
import shutil

import pytest
from conftest import unavailable

from fastgrowth.api.face import record_of
from fastgrowth.api.findings import summaries_of
from fastgrowth.api.intervals import intervals_of
from fastgrowth.output.page import write_report


@pytest.fixture(scope="module")
def browser():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("needs playwright")
    channel = os.environ.get("BROWSER_CHANNEL")  # such as chrome or msedge, which Playwright finds by itself
    chromium = None if channel else shutil.which("chromium") or shutil.which("chromium-browser")
    if not (channel or chromium):
        unavailable("needs Chromium on PATH, or BROWSER_CHANNEL")
    with sync_playwright() as playwright:
        as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # then Chromium will not start in its sandbox
        yield playwright.chromium.launch(channel=channel, executable_path=chromium, chromium_sandbox=not as_root)


@pytest.fixture
def show(browser, tmp_path):
    """Open a report, and at the end check that it neither complained nor asked for anything."""
    page, path, trouble = browser.new_page(viewport={"width": 1360, "height": 900}), tmp_path / "report.html", []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("request", lambda request: request.url.partition("#")[0] == path.as_uri() or trouble.append(request.url))

    def opened(fits, intervals=None, words=(), tables=()):
        write_report(record_of(fits), path, intervals_of(intervals), words, summaries_of(tables))
        page.goto("about:blank")
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert not trouble


def column(page, k):
    return page.locator(f"#fits tbody td:nth-child({k})").all_text_contents()


def chosen(page):
    return page.text_content("#detail h2")


def estimate(page, name):
    return page.locator("#estimates tbody tr", has_text=name).first.locator("td").all_text_contents()
