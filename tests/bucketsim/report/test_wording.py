"""Numbers, times and names as a report writes them."""

from datetime import datetime

import pytest

from bucketsim.report.listings import Heading
from bucketsim.report.wording import counted, day, measure_term, port_term, rounded, share


@pytest.mark.parametrize(
    ("value", "written"),
    [
        ((1234567.8,), "1,234,568"),
        ((123456,), "123,456"),
        ((100,), "100"),
        ((12.345,), "12.3"),
        ((2.5,), "2.5"),
        ((0.01789,), "0.018"),
        ((-0.0,), "0"),
        ((3e-9,), "3e-09"),
        ((2.076, 0.034), "2.08 ± 0.03"),
        ((2.076, 15.2), "2.1 ± 15.2"),
        ((8825.01, 0.2), "8,825"),
        ((945042, 10513), "945,000 ± 11,000"),
        ((26888.4, 232), "26,890 ± 230"),
        ((None,), ""),
    ],
)
def test_a_number_has_about_three_digits(value, written):
    assert rounded(*value) == written


def test_only_all_and_none_read_as_all_and_none():
    assert [share(each) for each in (1, 0.99999, 0.5, 0.00001, 0)] == [
        *("100%", "99.9%", "50.0%", "0.1%", "0%")
    ]


def test_a_count_agrees_with_its_noun():
    assert [counted("day", each) for each in (1, 1.0001, 210)] == ["1 day", "1 day", "210 days"]


def test_a_date_has_its_time_unless_that_is_midnight():
    assert day(datetime(2027, 3, 9)) == "9 Mar 2027"
    assert day(datetime(2027, 12, 31, 6, 5)) == "31 Dec 2027 06:05"


def test_measures_and_ports_have_plain_names_with_units():
    assert measure_term("flow_time.A.1", "hour")[:2] == ("Average flow time of A.1", "hours")
    assert port_term("mean_queue_length.saw", "day")[:2] == ("Average queue at saw", "lots")
    assert measure_term("service_level", "day").written({"mean": 0.25}) == "25.0%"


def test_a_column_has_the_same_decimals_and_no_small_value_reads_as_zero():
    assert Heading("").written([12.34, 16, 20.06, 0.002, 0]) == [
        "12.3",
        "16.0",
        "20.1",
        "0.002",
        "0",
    ]
    assert Heading("", most_places=2).written([0.0004, 0.01789]) == ["< 0.01", "0.02"]
