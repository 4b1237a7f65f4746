"""How numbers are rounded for people."""

import pytest

from bucketsim.results.figures import figure, percent


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((None,), ""),
        ((0,), "0"),
        ((100,), "100"),
        ((2.5,), "2.5"),
        ((-3.14159,), "-3.142"),
        ((1234.56,), "1,235"),
        ((1234560,), "1,234,560"),
        ((0.000123456,), "0.0001235"),
        ((0.000000123456,), "0.00000012"),
        ((999_999_999_999_999,), "999,999,999,999,999"),
        ((1e15,), "1e+15"),
        ((-1.23456e20,), "-1.235e+20"),
        ((3.14159, 0), "3.142"),
        ((3.14159, 0.256), "3.14 ± 0.26"),
        ((3, 0.1), "3.00 ± 0.10"),
        ((12345.6, 1234.4), "12,346 ± 1,234"),
    ],
)
def test_a_figure_has_four_digits_or_as_many_as_two_of_its_half_width(numbers, text):
    assert figure(*numbers) == text


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((None,), ""),
        ((0.1234,), "12.3%"),
        ((0.9999,), "99.9%"),
        ((1,), "100.0%"),
        ((1.5,), "150.0%"),
        ((0.5, 0.0123), "50.0% ± 1.2%"),
    ],
)
def test_only_all_is_a_hundred_percent(numbers, text):
    assert percent(*numbers) == text
