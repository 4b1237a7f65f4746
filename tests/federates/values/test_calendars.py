"""The run begins on Thursday, 25 March 2027, at 06:00. Friday is a holiday, and the weekend off."""

from datetime import date, datetime

import numpy as np
import pytest

from federates.values.calendars import MONTH, Calendar
from protocol.time import HOUR

FRIDAY = (date(2027, 3, 26) - date(1970, 1, 1)).days
EASTER = Calendar(datetime(2027, 3, 25, 6), False, "1111100", ((FRIDAY, FRIDAY + 1),))
CLOSES, OPENS = 18, 90
BY_MONTHS = Calendar(datetime(2027, 12, 1), by_months=True)


def hours(method, time, *work):
    return method(np.array([time * HOUR]), *(each * HOUR for each in work)).item() / HOUR


def test_a_calendar_is_the_same_after_it_was_sent():
    assert [Calendar.of(each.dating()) for each in (EASTER, BY_MONTHS)] == [EASTER, BY_MONTHS]
    assert Calendar.of(None) is None


def test_other_working_days_keep_the_holidays():
    assert EASTER.working(None) == EASTER
    assert hours(EASTER.working("1111110").at_or_after, CLOSES) == CLOSES + 24


def test_days_begin_at_midnight():
    assert EASTER.closures() == [(CLOSES * HOUR, (CLOSES + 24) * HOUR)]
    times = [CLOSES * HOUR - 1, CLOSES * HOUR, OPENS * HOUR - 1, OPENS * HOUR]
    assert [EASTER.day_of(time) - FRIDAY for time in times] == [-1, 0, 2, 3]
    assert [EASTER.weekday_at(time) for time in times] == [3, 4, 6, 0]


@pytest.mark.parametrize(
    ("time", "earlier", "later"),
    [(17, 17, 17), (CLOSES, -6, OPENS), (OPENS - 1, 17, OPENS), (OPENS + 1, 91, 91)],
)
def test_a_time_on_a_day_off_moves_to_a_working_day(time, earlier, later):
    assert (hours(EASTER.at_or_before, time), hours(EASTER.at_or_after, time)) == (earlier, later)
    assert hours(EASTER.before, time, 0) == earlier


@pytest.mark.parametrize(
    ("start", "work", "end"),
    [(1, 2, 3), (0, 18, CLOSES), (0, 19, OPENS + 1), (-30, 80, OPENS + 32), (OPENS, 5, OPENS + 5)],
)
def test_work_skips_the_days_off(start, work, end):
    assert hours(EASTER.before, end, work) == start


def test_work_from_a_day_off_counts_from_the_nearest_working_time():
    assert hours(EASTER.before, 50, 2) == CLOSES - 2


@pytest.mark.parametrize(
    ("calendar", "time", "written"),
    [
        (EASTER, CLOSES * HOUR, "2027-03-26"),
        (EASTER, -HOUR // 2, "2027-03-25 05:30"),
        (BY_MONTHS, 0, "2027-12-01"),
        (BY_MONTHS, MONTH // 2, "2027-12-16 12:00"),
        (BY_MONTHS, 2 * MONTH + MONTH // 2, "2028-02-15 12:00"),
        (BY_MONTHS, 3 * MONTH, "2028-03-01"),
        (BY_MONTHS, -MONTH // 2, "2027-11-16"),
    ],
)
def test_times_and_dates(calendar, time, written):
    assert calendar.written(time) == written
    assert calendar.date_of(time) == datetime.fromisoformat(written)
    found = calendar.time_of(datetime.fromisoformat(written))
    assert (found, type(found)) == (time, int)


def test_a_time_beyond_the_year_9999_has_no_date():
    assert [each.written(100_000 * MONTH) for each in (EASTER, BY_MONTHS)] == ["", ""]


def test_a_later_month_has_the_same_day_or_its_last():
    calendar = Calendar(datetime(2027, 12, 31, 8))
    assert [calendar.written(calendar.months_later(count)) for count in (0, 1, 2, 14)] == [
        f"{day} 08:00" for day in ("2027-12-31", "2028-01-31", "2028-02-29", "2029-02-28")
    ]
