"""Reports as a browser shows them."""

import os
import shutil
import subprocess
import sys

import lxml.html
import pytest

import bucketsim
from bucketsim.cli import EXAMPLES
from bucketsim.report.charts import SLICES, Charts
from tests.scenarios import scenario, shop

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
IS_REQUIRED = os.environ.get("CI") and sys.platform == "linux"
in_a_browser = pytest.mark.skipif(not (BROWSER or IS_REQUIRED), reason="needs Chromium")
NAME = "</script><img src=x onerror=document.title=1><b>é"


def render(folder):
    offline = "--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking"
    options = "--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={folder / 'browser'}"
    command = [BROWSER, *options, *offline, "--dump-dom", (folder / "report.html").as_uri()]
    page = lxml.html.fromstring(
        subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    )
    assert page.body.get("data-drawn"), "the page's script did not reach its end"
    return page


@in_a_browser
def test_the_report_answers_its_four_questions_and_draws_its_charts(tmp_path):
    results = bucketsim.run(EXAMPLES / "pcb", tmp_path, on="inline")
    page = render(tmp_path)
    on_time, cost, bottleneck, _ = (card.findtext("strong") for card in page.find_class("card"))
    assert on_time.startswith(f"{results['planner.service_level'].mean:.1%}")
    assert (cost, bottleneck) == (f"{results['cost.total'].mean:,.0f}", "assembly.bench")
    assert len(page.find_class("js-plotly-plot")) == 14
    assert len(page.find_class("js-fill")) > 2  # confidence bands
    first = page.get_element_by_id("trials").find("details")
    tried = [each.split(":")[0] for each in results.buckets.candidates[0].split("; ")]
    assert [row[0].text for row in first.xpath(".//tr[td]")] == tried
    assert len(page.find_class("diagram")[0].findall("g")) == 6


@in_a_browser
def test_names_stay_text_and_warnings_are_in_plain_words(tmp_path):
    jammed = shop({NAME: 0.2}, product=NAME, sources=[{"product": NAME, "every": 0.1}])
    bucketsim.run(scenario({"<i>": jammed}, title=NAME, horizon=100), tmp_path, on="inline")
    page = render(tmp_path)
    assert not page.xpath("//img | //i | //b")
    assert page.findtext(".//h1") == NAME
    assert f"<i>.{NAME}" in page.get_element_by_id("stations").text_content()
    assert "It is overloaded" in page.find_class("warning")[0].text


@in_a_browser
def test_a_studys_report_compares_its_variants(tmp_path):
    base = scenario(
        {"s": shop({"m": {"exponential": 0.1}}, sources=[{"product": "part", "every": 0.2}])}
    )
    variants = {"one": {}, NAME: {"federates.s.stations.m.servers": 2}}
    bucketsim.study(
        {"scenario": base, "variants": variants, "measures": ["s.wip"]}, tmp_path, workers=1
    )
    page = render(tmp_path)
    assert [(row[0].text, row[4].text.strip()) for row in page.xpath("//tr[td]")] == [
        (NAME, "lower"),
        ("one", "baseline"),
    ]
    assert len(page.find_class("js-plotly-plot")) == 1


def test_a_long_series_is_thinned_and_keeps_its_spike():
    charts = Charts(100_000)
    charts.add("series", ((t, "f", "p", 9 if t == 77_777 else t % 2, None) for t in range(100_000)))
    (series,) = charts.series()
    assert len(series["x"]) <= 2 * SLICES
    assert series["x"][series["y"].index(9)] == 77_777


def test_means_are_drawn_in_place_of_levels_unless_the_scenario_names_those(tmp_path):
    def drawn(**keys):
        line = shop({"m": 0.5}, sources=[{"product": "part", "every": 1}], **keys)
        bucketsim.run(scenario({"s": line}), tmp_path, on="inline")
        page = lxml.html.parse(tmp_path / "report.html")
        return page.xpath("//div[@class='grid']//h3/text()"), page.xpath("//option[@value]/text()")

    shown, offered = drawn()
    assert (shown, [each.strip() for each in offered]) == (
        ["s.mean_wip", "s.completed.part"],
        ["s.wip"],
    )
    assert drawn(record=["wip", "mean_wip"]) == (["s.wip", "s.mean_wip"], [])
