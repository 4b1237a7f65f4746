import decimal
import math
import random
from decimal import Decimal

import pytest

from federates.values.arithmetic import PORTABLE, divide_up, maths_of, round_up


def test_roots_are_the_nearest_floats_whatever_precision_the_user_gives_decimals():
    with decimal.localcontext(prec=3):
        assert [PORTABLE.power(n / 7, 0.5) for n in range(1, 3000)] == [
            math.sqrt(n / 7) for n in range(1, 3000)
        ]
        assert (PORTABLE.power(1 / 16, -0.75), PORTABLE.power(1.1, 1)) == (8, 1.1)


def test_the_sine_cosine_and_tangent_of_one_are_those_in_the_tables():
    assert PORTABLE.sin(1) == float(Decimal("0.84147098480789650665"))
    assert PORTABLE.cos(1) == float(Decimal("0.54030230586813971740"))
    assert PORTABLE.tan(1) == float(Decimal("1.55740772465490223051"))


def test_nor_do_they_change_with_the_precision_that_the_user_gives_decimals():
    with decimal.localcontext(prec=3):
        assert PORTABLE.sin(1) == float(Decimal("0.84147098480789650665"))


def test_runs_from_the_third_revision_on_round_alike_everywhere():
    assert [maths_of(revision) is PORTABLE for revision in (2, 3)] == [False, True]


@pytest.mark.parametrize(
    ("amount", "times"), [(-4, -1), (0, 0), (1, 1), (6, 2), (3 * 10**17 + 1, 10**17 + 1)]
)
def test_whole_numbers_are_rounded_up_to_threes(amount, times):
    assert (divide_up(amount, by=3), round_up(amount, to=3)) == (times, 3 * times)


def test_powers_are_the_floats_nearest_to_what_fifty_digits_give():
    draws = random.Random(1)
    with decimal.localcontext(prec=50):
        for _ in range(500):
            base, exponent = 10 ** draws.uniform(-9, 9), draws.uniform(-3, 3)
            exact = Decimal(base) ** Decimal(exponent)
            assert PORTABLE.power(base, exponent) == float(exact)
