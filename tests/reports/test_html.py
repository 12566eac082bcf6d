"""Reports in a real browser."""

import shutil

import pytest

from robustcell.reports.page import Chart, Pair
from tests.reports.conftest import AWKWARD

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("no Chromium on the PATH, so reports were not opened in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


def opened(browser, answer, path):
    answer.save(path)
    tab, events = browser.new_page(viewport={"width": 375, "height": 700}), []
    for kind in ("console", "pageerror", "dialog"):
        tab.on(kind, lambda event: events.append(str(event)))
    tab.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    tab.goto(path.as_uri())
    assert events == [path.as_uri()]
    return tab


def test_every_report_opens_offline_with_its_charts_and_fits_a_phone(browser, answers, tmp_path):
    for name, answer in answers.items():
        tab = opened(browser, answer, tmp_path / f"{name}.html")
        parts = [part for section in answer.page().sections for part in section.parts]
        charts = [part for part in parts for _ in range(isinstance(part, Chart) + 2 * isinstance(part, Pair))]
        drawn = tab.eval_on_selector_all(
            "figure svg",
            "all => all.map(svg => svg.getBBox().height > 50 && svg.querySelectorAll('text').length)",
        )
        assert len(drawn) == len(charts), name
        assert all(drawn), name
        assert bool(drawn) == (name != "infeasible")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375, name


def test_a_phone_shows_a_whole_chart_until_it_is_tapped(browser, answers, tmp_path):
    chart = opened(browser, answers["result"], tmp_path / "report.html").locator("figure svg").first
    assert chart.bounding_box()["width"] <= 375
    chart.click()
    assert chart.bounding_box()["width"] > 600


def test_names_stay_text(browser, answers, tmp_path):
    tab = opened(browser, answers["result"], tmp_path / "report.html")
    tables = " ".join(tab.locator("table").all_text_contents())
    charts = " ".join(tab.locator("svg").all_text_contents())
    assert tab.title().startswith("</title><b>")
    assert tab.locator("script, b").count() == 0
    for name in AWKWARD[:-1]:
        assert name in tables
        assert name[:11] in charts


def test_the_decision_and_its_risk_come_first_and_the_assumptions_last(answers, tmp_path):
    answers["result"].save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    order = [
        "2 cells with 2 machines",
        "All demand is met in",
        "<svg",
        "The spread of cost",
        "Assumptions",
        "HiGHS",
    ]
    assert [page.index(words) for words in order] == sorted(page.index(words) for words in order)


def test_a_notebook_gets_tables(answers):
    shown = answers["result"]._repr_html_()
    assert "<table>" in shown
    assert "&lt;script&gt;" in shown
    assert "<script>" not in shown
