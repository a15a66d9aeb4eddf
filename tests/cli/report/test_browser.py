"""The report as Chromium shows it."""

import shutil
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from skhawkes.cli import main
from skhawkes.cli.report import _figures
from tests.cli import logs

HOSTILE = "</script><script>document.title = 'run'</script>" + "x" * 80
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("No chromium is on the PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", *OFFLINE])
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    pages, complaints = [], []

    def visit(folder, width):
        url, page = (folder / "report.html").as_uri(), browser.new_page()
        pages.append(page)
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda r: r.url.startswith((url, "data:")) or complaints.append(r.url))
        page.goto(url)
        page.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield visit
    for page in pages:
        page.close()
    assert not complaints


def written(folder, times, types, *flags):
    """Fit a table whose first type is followed by half as many of its second, 10 ms later."""
    rng = np.random.default_rng(1)
    effects = logs.children(rng, times[types == types[0]], 0.5, 0.01)
    second = next((name for name in types if name != types[0]), types[0])
    columns = {
        "time": logs.dates(np.r_[times, effects]),
        "type": [*types, *[second] * len(effects)],
    }
    words = ["fit", logs.save(folder / "log.csv", **columns), "--out", folder, *flags]
    assert main(words) == 0
    return folder


@pytest.fixture(scope="module")
def three_types(tmp_path_factory):
    times = np.random.default_rng(0).uniform(0, 1000, 6000)
    types = np.resize(["B", "<script>", HOSTILE], len(times))
    with mock.patch.object(_figures, "_of_the_paper", return_value=()):  # slow, and drawn elsewhere
        return written(tmp_path_factory.mktemp("report"), times, types, "--K", 15)


@pytest.mark.parametrize("width", [400, 1400])
def test_findings_come_first_and_names_stay_text(visit, three_types, width):
    page = visit(three_types, width)
    summary = page.locator("#summary")
    assert summary.bounding_box()["y"] + summary.bounding_box()["height"] < 800
    assert "of the events are triggered" in summary.inner_text()
    assert "more “<script>”" in page.inner_text("#verdict")
    assert "<script>" in page.locator("#matrix text").all_text_contents()
    assert page.locator("script").count() == 2
    assert page.title() == "What triggers what: log.csv"
    assert page.evaluate("[...document.images].filter((each) => each.naturalWidth).length") == 3


def test_a_pair_is_chosen_by_keyboard_or_by_mouse(visit, three_types):
    page = visit(three_types, 1400)
    strongest, curve = page.inner_text("#verdict"), page.get_attribute("#kernel .curve", "points")
    assert page.locator("#kernel .band").bounding_box()["height"] > 100
    assert {"10 ms", "Extra events per second"} & set(
        page.locator("#kernel text").all_text_contents()
    )
    for _ in range(6):
        if page.evaluate("document.activeElement.id") != "matrix":
            page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    assert page.inner_text("#verdict").startswith("No clear effect of B on B")
    assert page.get_attribute("#kernel .curve", "points") != curve
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowUp")
    assert "of “<script>” on B" in page.inner_text("#verdict")
    cell = page.locator("#matrix .more").first.bounding_box()
    page.mouse.click(cell["x"] + 5, cell["y"] + 5)
    assert page.inner_text("#verdict") == strongest


def test_the_curve_is_the_kernel_of_the_tables(visit, three_types):
    page = visit(three_types, 1400)
    drawn = np.array([p.split(",") for p in page.get_attribute("#kernel .curve", "points").split()])
    kernel = pd.read_csv(three_types / "kernels.csv")["B -> <script>"]
    assert page.evaluate("Array.from(kernels.subarray(5 * 15 + 1, 6 * 15))") == pytest.approx(
        list(kernel[1:]), rel=0.005, abs=1e-30
    )
    assert (np.diff(drawn[1:, 1].astype(float)) * np.diff(kernel[1:]) <= 0).all()


@pytest.mark.parametrize(("estimator", "dips"), [("wiener-hopf", True), ("free", False)])
def test_a_band_dips_below_zero_only_if_a_kernel_can(visit, tmp_path, monkeypatch, estimator, dips):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    times = np.random.default_rng(0).uniform(0, 2000, 2000)
    flags = "--K", 8, "--T-max", 1, "--estimator", estimator
    page = visit(written(tmp_path, times, np.resize(["A"], 2000), *flags), 1400)
    band, zero = (page.locator(f"#kernel .{name}").bounding_box() for name in ("band", "zero"))
    assert (band["y"] + band["height"] > zero["y"] + zero["height"]) == dips


@pytest.mark.parametrize("n_types", [1, 200])
def test_it_stays_usable_with_any_number_of_types(visit, tmp_path, monkeypatch, n_types):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    times = np.random.default_rng(0).uniform(0, 2000, max(2000, 150 * n_types))
    types = np.resize([f"n{n:03}" for n in range(n_types)], len(times))
    page = visit(written(tmp_path, times, types, "--K", 4, "--T-min", 0.02, "--T-max", 0.1), 400)
    assert ("more “n001”," if n_types > 1 else "One event brings") in page.inner_text("#verdict")
    assert page.is_visible("#matrix") == (n_types > 1)
    assert page.is_visible("#kernel .curve")
    assert (tmp_path / "report.html").stat().st_size < 3e6
