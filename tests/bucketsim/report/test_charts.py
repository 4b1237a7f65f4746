"""What the charts keep of a run's series."""

import math

import numpy as np

from bucketsim.report.charts import MOST_SERIES, SLICES, Charts


def test_each_slice_keeps_its_first_lowest_and_its_last_highest_point():
    charts = Charts(SLICES * 100)
    for time in range(SLICES * 100):
        charts.add("series", [(time, "f", "saw", time % 10, None), (time, "f", "flat", 5, None)])
    saw, flat = charts.series()
    ends = [start + offset for start in range(0, SLICES * 100, 100) for offset in (0, 99)]
    assert (saw["port"], saw["x"], saw["y"]) == ("saw", ends, [0, 9] * SLICES)
    assert (flat["port"], flat["x"], flat["y"]) == ("flat", ends, [5, 5] * SLICES)


def test_values_have_seven_digits_as_python_rounds_them():
    chance = np.random.default_rng(1)
    values = (chance.normal(size=200) * 10.0 ** chance.integers(-25, 25, 200)).tolist()
    values += [float(f"0.{n}5") for n in range(1_234_500, 1_234_650)]
    values += [0.0, 1000.0, 999.99999999, 5e-324, 1.7e308]
    charts = Charts(SLICES)
    charts.add("series", [(time, "f", "p", value, None) for time, value in enumerate(values)])
    assert charts.series()[0]["y"] == [float(f"{value:.7g}") for value in values]


def test_series_beyond_the_most_are_counted_and_one_without_numbers_is_not():
    charts = Charts(1)
    charts.add("series", [(0, "f", "unknown", math.nan, None)])
    charts.add("series", [(t, "f", f"p{n}", n, None) for t in (0, 1) for n in range(403)])
    assert charts.left_out() == 403 - MOST_SERIES
    assert [each["y"] for each in charts.series()] == [[n, n] for n in range(MOST_SERIES)]
