"""Reports as a browser shows them."""

import json
import math
import os
import re
import shutil
import subprocess
import sys

import lxml.html
import pytest

import bucketsim
from bucketsim.cli import EXAMPLES
from bucketsim.report.charts import SLICES, Charts
from tests.commands import command, posix_only, wait_for, write
from tests.scenarios import scenario, sender, shop

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
IS_REQUIRED = os.environ.get("CI") and sys.platform == "linux"
in_a_browser = pytest.mark.skipif(not (BROWSER or IS_REQUIRED), reason="needs Chromium")
NAME = "</script><img src=x onerror=document.title=1><b>é"


def chromium(folder, *asked, page="report.html"):
    offline = "--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking"
    options = "--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={folder / 'browser'}"
    command = [BROWSER, *options, *offline, *asked, (folder / page).as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def render(folder, *asked, page="report.html"):
    shown = lxml.html.fromstring(chromium(folder, "--dump-dom", *asked, page=page))
    assert shown.body.get("data-drawn"), "the page's script did not reach its end"
    return shown


def measured(folder, width, script):
    """What a script returns once the report has been drawn in a window of this width."""
    probe = f"<script>document.body.dataset.found = JSON.stringify((() => {{{script}}})())</script>"
    (folder / "probed.html").write_bytes((folder / "report.html").read_bytes() + probe.encode())
    page = render(folder, f"--window-size={width},900", page="probed.html")
    return json.loads(page.body.get("data-found"))


@in_a_browser
def test_the_report_answers_its_questions_and_draws_its_charts(tmp_path):
    results = bucketsim.run(EXAMPLES / "pcb", tmp_path, on="inline")
    page = render(tmp_path)
    on_time, cost, bottleneck, _ = (card.findtext("strong") for card in page.find_class("card"))
    assert (on_time, results["planner.late_orders"].mean) == ("100% on time", 0)
    total = results["cost.total"]
    assert float(cost.replace(",", "")) == pytest.approx(total.mean, abs=total.half_width / 10)
    assert bottleneck == "bench (assembly)"
    assert page.xpath("//section/@id") == [
        *("money", "bottleneck", "policy", "delivery", "plant", "trust"),
        *("cost", "trials", "federation", "links"),
    ]
    assert len(page.get_element_by_id("policy").find_class("js-plotly-plot")) == 6  # its `record`
    assert len(page.get_element_by_id("plant").find_class("js-plotly-plot")) == 12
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
    assert NAME in page.get_element_by_id("stations").text_content()
    assert (
        "The load check failed. <i>: It is overloaded"
        in page.find_class("warning")[0].text_content()
    )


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
    first, second = page.xpath("//*[@id='ranking']//tr[td]")
    assert (first[1].text_content(), second[1].text_content()) == (
        f"{NAME} recommended",
        "one baseline",
    )
    assert first[2].find("small").text_content().endswith(", better")
    assert page.find_class("choice")[0].findtext("strong") == f'Take "{NAME}"'
    assert not page.xpath("//img | //b")
    assert len(page.find_class("js-plotly-plot")) == 1


def test_a_long_series_is_thinned_and_keeps_its_spike():
    charts = Charts(100_000)
    charts.add("series", ((t, "f", "p", 9 if t == 77_777 else t % 2, None) for t in range(100_000)))
    (series,) = charts.series()
    assert len(series["x"]) <= 2 * SLICES
    assert series["x"][series["y"].index(9)] == 77_777


def test_means_are_drawn_in_place_of_levels_unless_the_scenario_names_those(tmp_path):
    def drawn(**keys):
        line = shop({"m": 1.5}, sources=[{"product": "part", "every": 1}], **keys)
        bucketsim.run(scenario({"s": line}), tmp_path, on="inline")
        page = lxml.html.parse(tmp_path / "report.html")
        paths = "//div[@class='grid']//h3", "//option[@value]"
        return [[each.text_content().strip() for each in page.xpath(path)] for path in paths]

    assert drawn() == [
        ["Average work in process units", "Output of part units per bucket"],
        ["Work in process (units)"],
    ]
    assert drawn(record=["wip", "mean_wip"]) == [
        ["Work in process units", "Average work in process units"],
        [],
    ]


def late_plant(**keys):
    """A bolt is made in 5 days, where 2 are planned. Its blank is a day late."""
    planner = {
        "kind": "mrp",
        "items": [{"item": "bolt", "lead_time": 2}, {"item": "blank", "lead_time": "empirical(2)"}],
        "bom": [{"parent": "bolt", "component": "blank", "quantity": 1}],
        "routings": [{"item": "bolt", "station": "lathe", "time": 5}],
        "demand": [{"item": "bolt", "due": 3, "quantity": 1}],
    }
    return scenario({"p": planner, "s": {"kind": "des"}}, start="2027-03-01", **keys)


@in_a_browser
def test_it_has_dates_a_gantt_chart_the_planned_load_and_the_causes_of_lateness(tmp_path):
    bucketsim.run(late_plant(), tmp_path, on="inline", trace=True)
    page = render(tmp_path)
    assert "the work at lathe takes longer" in page.get_element_by_id("risk").text_content()
    assert "3 Mar" in page.get_element_by_id("buckets").text_content()
    assert "s.lathe" in page.get_element_by_id("visits").text_content()
    assert "past due" in page.get_element_by_id("orders").text_content()
    assert json.loads(page.get_element_by_id("data").text)["stations"][0]["planned"] == 5 / 10


def test_the_decision_comes_first_with_the_orders_at_risk(tmp_path):
    order = {"item": "bolt", "due": 3, "quantity": 1, "reference": "007", "customer": NAME}
    bucketsim.run(late_plant().set({"federates.p.demand": [order]}), tmp_path, on="inline")
    page = lxml.html.parse(tmp_path / "report.html").getroot()
    assert page.xpath("//h3/a/@href") == ["#delivery", "#risk", "#bottleneck", "#trust"]
    assert page.xpath("//section/@id")[:2] == ["risk", "bottleneck"]
    row = [cell.text.strip() for cell in page.xpath("//*[@id='risk']//tr[td]")[0]]
    assert row[:7] == ["007", "0%", NAME, "bolt", "1", "4 Mar 2027", "8 Mar 2027"]


@in_a_browser
def test_a_model_alone_has_its_charts_and_its_checks_and_no_empty_section(tmp_path):
    times = {"INITIAL TIME": 0, "FINAL TIME": 10, "TIME STEP": 1, "SAVEPER": 1}
    tank = "Water = INTEG(2, 5) ~ litres ~ |\n"
    tank += "".join(f"{name} = {time} ~ day ~ |\n" for name, time in times.items())
    write(tmp_path, {"tank.mdl": tank})
    model = {"kind": "sd", "model": str(tmp_path / "tank.mdl")}
    bucketsim.run(scenario({"m": model}), tmp_path, on="inline")
    page = render(tmp_path)
    assert page.xpath("//section/@id") == ["policy", "trust"]
    assert page.xpath("//h3/a/@href") == ["#trust"]
    policy = page.get_element_by_id("policy")
    assert policy.find(".//h3").text_content() == "Water litres"
    assert policy.find_class("last")[0].text == "It ends at 25 litres."  # 5 + 2 a day for 10 days
    assert len(policy.find_class("js-line")) == 1


def test_a_shop_alone_is_judged_by_its_output(tmp_path):
    line = shop({"m": 0.25}, sources=[{"product": "part", "every": 0.5}])
    bucketsim.run(scenario({"s": line}), tmp_path, on="inline")
    page = lxml.html.parse(tmp_path / "report.html").getroot()
    assert page.xpath("//section/@id") == ["bottleneck", "delivery", "plant", "trust"]
    output = page.find_class("card")[0]
    assert output.findtext("strong") == "1.9 units per day"  # those that come at 0.5 to 9.5
    assert output.findtext("p").endswith("Its flow time is 0.25 days on average.")


@in_a_browser
def test_it_fits_a_narrow_window_and_prints_on_a4(tmp_path):
    bucketsim.run(late_plant(), tmp_path, on="inline", trace=True)
    overflow = "const page = document.documentElement; return page.scrollWidth - page.clientWidth"
    assert measured(tmp_path, 500, overflow) == 0
    widest_chart = """
        dispatchEvent(new Event("beforeprint"));
        const charts = [...document.querySelectorAll(".main-svg")];
        return Math.max(...charts.map((svg) => svg.clientWidth));
    """
    between_the_margins = (210 - 2 * 14) / 25.4 * 96
    assert measured(tmp_path, 1400, widest_chart) == pytest.approx(between_the_margins, abs=1)
    chromium(tmp_path, f"--print-to-pdf={tmp_path / 'report.pdf'}")
    pages = re.findall(rb"/MediaBox \[0 0 (\S+) (\S+)\]", (tmp_path / "report.pdf").read_bytes())
    assert {tuple(round(float(side) / 72 * 25.4) for side in page) for page in pages} == {
        (210, 297)
    }


@in_a_browser
def test_a_forks_report_draws_both(tmp_path):
    costly = late_plant().set({"federates.s.stations": {"lathe": {"cost": 1}}})
    bucketsim.run(costly, tmp_path / "first", on="inline")
    bucketsim.fork(tmp_path / "first", 1, {"s.speed": 5}, out=tmp_path / "second")
    page = render(tmp_path / "second")
    rows = {
        row[0].text: [cell.text.strip() for cell in row[1:]]
        for row in page.xpath("//*[@id='fork']//tr[td]")
    }
    assert rows["Average flow time of bolt (s)"] == ["5 days", "1 day"]
    assert "the original's cost" in page.get_element_by_id("buckets").text_content()
    assert len(page.find_class("series")[0].find_class("js-line")) == 2


@in_a_browser
def test_a_studys_report_shows_the_trade_off_and_each_factors_effect(tmp_path):
    factors = {"federates.p.items.0.on_hand": [0, 2], "federates.p.items.0.holding_cost": [1, 3]}
    bucketsim.study(
        {"scenario": late_plant(), "factors": factors, "replications": 2}, tmp_path, workers=1
    )
    page = render(tmp_path)
    effects = [
        [" | ".join(filter(str.strip, cell.itertext())) for cell in row]
        for row in page.xpath("//*[@id='effects']//tr[td]")
    ]
    # Two bolts for 3 days and one for 7 are 13 days of stock, at a mean price of 2.
    assert effects[0][0] == "on_hand"
    assert effects[1][1:] == ["2", "26 | +26, | worse", "100% | +100.0 points, | better"]
    chart = page.get_element_by_id("trade")
    assert "Orders on time" in chart.text_content()
    labels = sorted(each.text_content() for each in chart.find_class("annotation-text"))
    assert (len(labels), labels[0]) == (4, "1. on_hand=0, holding_cost=1 (baseline)")


def test_the_page_is_there_and_current_while_the_run_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr("bucketsim.report.live.REFRESH", 0)
    monkeypatch.setattr("bucketsim.report.live._SHARE_OF_THE_RUN", math.inf)
    monkeypatch.setattr("coordinator.run.Run._tick", lambda run: run._publish())
    seen = []

    def look(bucket):
        seen.append(lxml.html.parse(tmp_path / "report.html"))
        bucket.charge(holding=2)
        return bucket.end

    bucketsim.run(scenario({"<b>": sender(bucketsim.Kind.LEVEL, look)}), tmp_path)
    assert [page.xpath("//strong/text()")[::2] for page in seen[::4]] == [
        ["0.0%", "0"],
        ["40.0%", "8"],
        ["80.0%", "16"],
    ]
    assert seen[4].xpath("//section//h3/text()") == ["cost so far: 8", "<b>.x: 4"]
    assert seen[0].xpath("//meta[@http-equiv='refresh']")
    assert not lxml.html.parse(tmp_path / "report.html").xpath("//meta[@http-equiv='refresh']")


@posix_only
def test_open_shows_the_report_and_the_terminal_gives_the_same_answers(tmp_path):
    write(
        tmp_path,
        {"scenario.yaml": json.dumps(late_plant().data), "browser": '#!/bin/sh\necho "$1" >shown'},
    )
    (tmp_path / "browser").chmod(0o755)
    said = command(
        "run",
        ".",
        "--open",
        "--on",
        "inline",
        cwd=tmp_path,
        env={"BROWSER": str(tmp_path / "browser")},
    )
    assert re.findall(r"\w[\w ]+\?", said.stdout) == lxml.html.parse(
        tmp_path / "results/report.html"
    ).xpath("//h3/a/text()")
    wait_for(lambda: (tmp_path / "shown").exists() and (tmp_path / "shown").stat().st_size)
    assert (tmp_path / "shown").read_text("utf-8").strip() == (
        tmp_path / "results/report.html"
    ).as_uri()
