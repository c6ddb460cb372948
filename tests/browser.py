"""Opening a page in a real, headless browser, and watching for errors and network requests."""

import shutil
from contextlib import contextmanager

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium():
    """The Chromium on PATH. The test is skipped without it or without Playwright."""
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    executable = next(filter(None, map(shutil.which, _NAMES)), None)
    if executable is None:
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable, args=[*_OFFLINE, "--disable-gpu"])
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_page(browser, path, width=1366, height=900):
    """The page in a file. On leaving, it must have shown no error or dialog, and requested nothing but itself."""
    address, problems = path.resolve().as_uri(), []
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
    page.on("console", lambda message: message.type in ("error", "warning") and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("dialog", lambda dialog: (problems.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith((address, "data:")) or problems.append(f"request: {sent.url}"))
    try:
        page.goto(address)
        yield page
        assert not problems, problems
    finally:
        page.close()


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > window.innerWidth")


def check_report(browser, path):
    """Open a report: its charts must be drawn, and its links and width must fit. Returns the text that it shows."""
    with open_page(browser, path) as page:
        charts = page.locator("figure > :is(svg, img), figure > * > :is(svg, img)")
        assert charts.count() > 0, "the report has no chart"
        assert charts.evaluate_all("all => all.every(chart => chart.clientWidth > 200 && chart.naturalWidth !== 0)")
        links = page.locator("a[href^='#']")
        assert links.evaluate_all("all => all.every(link => document.getElementById(link.hash.slice(1)))")
        assert not scrolls_sideways(page)
        return page.inner_text("body")
