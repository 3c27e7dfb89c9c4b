import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from support import invoke, path_of, small_result

import triwave

TITLE = r"</title></script><script>window.hacked = 1</script> $\frac"
NAMES = ("chromium", "chromium-browser", "google-chrome")
BROWSER = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

pytestmark = pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH or in $CHROMIUM")


@pytest.fixture
def visit():
    """Opens a page offline. Afterwards it must have raised no error and asked for no other file."""
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.on(
            "request", lambda request: request.is_navigation_request() or faults.append(request)
        )

        def open_page(name):
            page.goto(Path(name).resolve().as_uri())
            return page

        yield open_page
        browser.close()
    assert faults == []


def test_the_report_of_a_result(visit):
    small_result(TITLE).save("out.nc")
    invoke("report", "out.nc")
    page = visit("out.html")
    assert page.inner_text("h1") == page.title() == TITLE
    assert page.evaluate("window.hacked") is None
    for words in ("for a tolerance of 0.001", "outflow", "0.5668144", "model.theta", "t = 200"):
        assert words in page.inner_text("body")
    curves = [page.locator(f"#{name} path.now") for name in ("density", "flux")]
    before = [curve.get_attribute("d") for curve in curves]
    page.locator("#time").fill("1")
    assert page.inner_text("#now") == "t = 66.6667"
    assert all(curve.get_attribute("d") != old for curve, old in zip(curves, before, strict=True))


def test_the_report_of_a_sweep(visit):
    with pytest.warns(triwave.TriwaveWarning, match="1 of 3"):
        triwave.sweep(
            path_of("asymmetric-open"), {"model.k1": ["a", "b*b", "<b>"]}, "s.nc", workers=1
        )
    invoke("report", "s.nc")
    page = visit("s.html")
    assert "'<b>' is not a valid formula" in page.inner_text("table")
    before = page.get_attribute("#density path.now", "d")
    page.select_option("#member", label="b*b")
    assert page.get_attribute("#density path.now", "d") != before
