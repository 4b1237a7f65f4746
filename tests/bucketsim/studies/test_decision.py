"""Which option a study recommends, from runs whose measures are written out here."""

import random

import lxml.html
import openpyxl
import pandas
import pytest
import scipy.stats

from bucketsim.cli.console import show_study
from bucketsim.results.comparison import allowing_for_luck, compare
from bucketsim.studies.design import Design
from bucketsim.studies.execution.worker import failed
from bucketsim.studies.results import StudyResults
from federates.interface.estimates import chance_of_zero, estimate
from tests.scenarios import scenario, shop

COST, SERVICE = "cost.total", "p.service_level"
LUCK = (0, 300, -200, 100)
"""What all options share in each replication, and pairing takes out again."""
NOISE = (20, -20, 30, -30)


def study(options, **keys):
    """Each option gives the values of each measure, by replication."""
    variants = {} if "factors" in keys else {name: {} for name in options}
    design = Design({"scenario": scenario({"s": shop({"m": 1})}), "variants": variants, **keys})
    complete = {"status": "complete", "digest": "d", "warnings": [], "seed": 0}
    outcomes = {
        name: {
            n: failed("broke")
            if None in values
            else complete | {"measures": dict(zip(own, values, strict=True))}
            for n, values in enumerate(zip(*own.values(), strict=True))
        }
        for name, own in options.items()
    }
    return StudyResults(design, outcomes, 0, 0, None)


def option(cost, service=None, noise=(0, 0, 0, 0), **others):
    measures = {COST: [cost + shared + own for shared, own in zip(LUCK, noise, strict=True)]}
    measures |= {} if service is None else {SERVICE: [service] * 4}
    return measures | {name.replace("_", "."): [value] * 4 for name, value in others.items()}


def shift_or_mill(**others):
    return {
        "as now": option(1000, 0.6, **others),
        "third mill": option(1900, 0.98, **others),
        "night shift": option(1400, 0.98, **others),
        "overtime": option(1100, 0.8, **others),
    }


@pytest.mark.parametrize("count", [2, 3, 8, 201])
def test_the_chance_of_a_difference_is_that_of_students_test(count):
    chance = random.Random(count)
    gaps = [chance.gauss(0.3, 1) for _ in range(count)]
    expected = scipy.stats.ttest_1samp(gaps, 0).pvalue
    assert chance_of_zero(estimate(gaps), count) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("chances", "real"),
    [
        ((0.04,), [True]),
        ((0.04, 0.5), [False, False]),
        ((0.04, 0.02), [True, True]),
        ((0.04, 0.03, 0.01), [False, False, True]),
    ],
)
def test_holms_test_asks_most_of_the_clearest_difference(chances, real):
    # Two gaps of t - 1 and t + 1 have a standard error of 1.
    samples = {"base": {0: {"x": 0}, 1: {"x": 0}}, "twin": {0: {"x": 0}, 1: {"x": 0}}}
    for chance in chances:
        score = scipy.stats.t.isf(chance / 2, 1)
        samples[str(chance)] = {0: {"x": score - 1}, 1: {"x": score + 1}}
    judged = allowing_for_luck(compare(samples, "base", ["x"]))
    assert [each.verdict == "higher" for each in judged[2:]] == real


def test_among_equal_options_luck_is_seldom_taken_for_a_difference():
    chance, misled = random.Random(1), 0
    for _ in range(100):
        options = {str(n): {COST: [chance.gauss(100, 5) for _ in range(6)]} for n in range(12)}
        verdicts = study(options).ranking[f"{COST}_verdict"]
        misled += verdicts.isin(["higher", "lower"]).any()
    assert misled <= 10  # 5 are expected at most, and about 30 without the allowance


def test_a_difference_that_would_count_alone_may_be_luck_among_many():
    # 50 is 3.4 standard errors of sqrt(2600 / 3 / 4), which one comparison in 23 reaches by luck.
    pair = {"as now": option(1000), "lean": option(950, noise=NOISE)}
    assert study(pair).recommended == ["lean"]
    found = study(pair | {"other": option(999, noise=NOISE)})
    assert "-50.0 ± 46.8, may be luck" in found._repr_html_()
    assert "Among 2 comparisons, 1 that seems clear may be luck" in found._repr_html_()


def test_the_cheapest_is_taken_though_the_means_own_intervals_overlap():
    found = study({"as now": option(1000, 0.9), "lean": option(900, 0.9, NOISE)})
    assert found.advice == (
        'Take "lean". "lean" has the lowest cost. Against the baseline, its cost is 100 ± 47 lower.'
    )  # 3.182 * sqrt(2600 / 3 / 4)
    table = found.ranking
    assert (list(table.variant), list(table.recommended)) == (["lean", "as now"], [1, 0])
    assert list(table[f"{COST}_verdict"]) == ["lower", "baseline"]
    assert list(table[f"{SERVICE}_verdict"]) == ["the same", "baseline"]
    assert table[f"{COST}_half_width"][0] > 100


@pytest.mark.parametrize(
    ("options", "recommended", "begins"),
    [
        ([option(1000), option(990, noise=NOISE)], [], "None of the options can be told apart"),
        ([option(1000), option(1000 + 1e-13)], [], "The options make no difference"),
        ([option(1000), option(1200)], ["a"], 'Keep "a". '),
        ([option(1000), option(990, noise=NOISE), option(1500)], [], "No option is"),
        ([option(1000), option(500), option(499, noise=NOISE)], ["c"], 'Take "c" or "b". '),
        ([option(1000, 0.8), option(1010, 0.9, NOISE)], ["b"], 'Take "b". The options do not'),
        (
            [option(1000, profit=50), option(1200, profit=70)],
            ["b"],
            'Take "b". "b" has the highest',
        ),
        ([option(1000), option(1010, noise=NOISE), option(1500)], ["a"], 'Keep "a". No option'),
        ([option(1000)], [], "There is only one"),
        ([{COST: [5]}, {COST: [1]}], [], "Too few runs"),
        ([{"model.Stock": [5, 6]}, {"model.Stock": [1, 2]}], [], "That depends"),
        ([option(1000), option(900), {COST: [1, 301, -199, None]}], ["b"], 'Take "b". '),
        ([{COST: [None, None]}, {COST: [None, None]}], [], "Too few runs"),
        ([{COST: [None] * 4}, option(900), option(800)], ["c"], 'Take "c". '),
        # The best mean is too noisy to beat anything, but "b" really beats the baseline.
        ([option(1000), option(950), option(940, noise=(500, -500, 0, 0))], ["c"], 'Take "c" or'),
    ],
)
def test_the_advice_claims_only_what_the_runs_show(options, recommended, begins, tmp_path):
    found = study(dict(zip("abc", options, strict=False)))
    assert (found.recommended, found.advice[: len(begins)]) == (recommended, begins)
    found._write(tmp_path)
    assert len(pandas.read_csv(tmp_path / "ranking.csv")) == len(options)


def test_where_money_and_service_disagree_it_names_the_cheapest_way_to_the_best_service():
    found = study(shift_or_mill())
    assert found.recommended == ["as now", "night shift"]
    for sentence in (
        'Keep "as now" for the lowest cost, or take "night shift" for the best service.',
        "it gives 98.0% on time, and costs 400 more.",
        '"third mill" may serve as well, and its cost is 500 higher.',
        'In between, "overtime" gives 80.0% on time, and costs 100 more.',
    ):
        assert sentence in found.advice
    assert study(shift_or_mill(cost_lateness=50)).recommended == ["as now"]


def test_a_baseline_is_not_kept_merely_because_the_runs_are_too_noisy_to_beat_it():
    swings = [0.1, 0.9, 0.9, 0.1]
    found = study(
        {
            "as now": option(1000) | {SERVICE: swings},
            "worse": option(1001, noise=NOISE) | {SERVICE: [each - 0.1 for each in swings]},
            "promising": option(990, 0.95, NOISE),
        }
    )
    assert (found.recommended, found.ranking.variant[0]) == ([], "promising")
    assert found.advice.startswith(
        'No option is clearly better than the baseline. The runs only rule out "worse". '
        '"promising" has the lowest cost on average'
    )


def test_a_shop_without_costs_goes_by_its_flow_and_says_who_loses():
    def flow(wip, small, large):
        times = {"s.flow_time.small": small, "s.flow_time.large": large, "s.wip": wip}
        rates = {"s.throughput.small": 2, "s.throughput.large": 1, "s.makespan": 9, COST: 0}
        return {name: [value] * 2 for name, value in (times | rates).items()}

    found = study({"fifo": flow(9, 3, 3), "spt": flow(6, 1, 4)})
    assert found.recommended == ["spt"]
    assert found.advice.endswith("But it has higher average flow time of large than the baseline.")


def test_the_terminal_begins_with_the_ranked_table(capsys, tmp_path):
    found = study(shift_or_mill(), title="Pumps")
    show_study(found._page, [], tmp_path)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == "Pumps: 4 options, each run 4 times."
    assert lines[2] == "Option Cost Change Orders on time Change"
    # 3.182 * sqrt(130,000 / 3 / 4) is 331, of which two digits are shown.
    assert lines[5] == "2 overtime 1,150 ± 330 +100, worse 80.0% +20.0 points, better"


def test_the_workbook_has_the_ranking_in_numbers_and_its_names_stay_text(tmp_path):
    study({"=1+1": option(1000, 0.5), "007": option(900, 0.75)})._write(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    header, *rows = book["Ranking"].values
    first, second = (dict(zip(header, row, strict=True)) for row in rows)
    assert (first["Option"], first["Cost"], first["Change in cost"]) == ("007", 950, -100)
    assert (first["Change in service"], first["Verdict on service"]) == (0.25, "better")
    assert (second["Option"], book["Ranking"]["A3"].data_type) == ("=1+1", "s")
    assert 'Take "007"' in [cell for row in book["Summary"].values for cell in row]
    assert pandas.read_csv(tmp_path / "ranking.csv", dtype=str).variant[1] == "'=1+1"


def test_a_notebook_shows_the_table_and_a_plot_with_labelled_points():
    found = study(shift_or_mill() | {"<b>": option(1500, 0.7)})
    root = lxml.html.fromstring(found._repr_html_())
    assert [row[1].text for row in root.xpath("//tbody/tr")][1::2] == ["overtime", "<b>"]
    assert repr(found).startswith('<StudyResults of study: Keep "as now"')
    labels = {each.text: (each.x, each.y) for each in found.plot().layout.annotations}
    assert (labels["3. night shift"], labels["4. &lt;b&gt;"]) == ((1450, 0.98), (1550, 0.7))
    assert list(found.plot(SERVICE).data[0].x) == pytest.approx([20, 38, 10, 38])
    with pytest.raises(KeyError, match="Did you mean"):
        found.plot("cost.totl")


def test_a_large_design_lists_its_best_and_its_baseline_and_each_factors_effect(tmp_path):
    sizes = range(10)
    factors = {name: {str(n): {} for n in sizes} for name in "ab"}
    options = {f"a={a}, b={b}": option(2000 - 100 * a - b) for a in sizes for b in sizes}
    study(options, factors=factors)._write(tmp_path)
    page = lxml.html.parse(tmp_path / "report.html")
    listed = page.xpath("//*[@id='ranking']/div//tr[td]")
    assert [row[0].text for row in listed] == [*map(str, range(1, 9)), "100"]
    assert len(page.xpath("//*[@id='ranking']/details//tr[td]")) == 100
    changes = [each.text_content() for each in page.xpath("//*[@id='effects']//small")]
    assert (changes[0], changes[-1]) == ("-100, better", "-9, better")
