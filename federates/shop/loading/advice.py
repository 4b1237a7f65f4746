"""Settings that are obeyed as they are written, and that seldom mean what they say."""

from collections.abc import Iterator

from federates.shop.model.rosters import EVERYONE, Roster
from federates.shop.spec.calendars import WEEK
from federates.shop.spec.shop import ShopSpec
from federates.values.calendars import EVERY_DAY, Calendar
from protocol.errors import listing
from protocol.time import DAY


def advice(spec: ShopSpec, rosters: dict[str, Roster], dates: Calendar | None) -> Iterator[str]:
    """Yield a doubt for each setting that probably does not do what was meant."""
    if dates:
        yield from _about_rotas(spec, dates)
    yield from _about_numbers_on_duty(spec, rosters)
    yield from _about_pauses(spec, rosters)


def _about_rotas(spec: ShopSpec, dates: Calendar) -> Iterator[str]:
    for name, calendar in spec.calendars.items():
        if calendar.is_daily or not calendar.period:
            continue
        at_midnight = dates.midnight(dates.day_of(0)) == 0
        is_aligned = at_midnight and (calendar.period % WEEK or dates.weekday_at(0) == 0)
        if not (calendar.follows_the_clock or is_aligned or calendar.period % DAY):
            yield (
                f'the shifts of "{name}" count from start, {dates.start:%A %H:%M}. For times of '
                'day, write them as "06:00", with days if need be'
            )
        if dates.weekdays != EVERY_DAY:
            yield f'"{name}" has a period, so it goes on through the days that are no working_days'


def _about_numbers_on_duty(spec: ShopSpec, rosters: dict[str, Roster]) -> Iterator[str]:
    users = [(n, s.calendar, s.servers or 0, "servers") for n, s in spec.stations.items()]
    users += [(name, pool.calendar, pool.count, "count") for name, pool in spec.operators.items()]
    for name, calendar, present, key in users:
        numbers = [each.on_duty for each in rosters[calendar].usual] if calendar in rosters else []
        most = max((number for number in numbers if number < EVERYONE), default=0)
        if most > present:
            yield (
                f'on_duty in "{calendar}" is {most}, which exceeds the {key} of "{name}", so at '
                f"most {present} work there"
            )


def _about_pauses(spec: ShopSpec, rosters: dict[str, Roster]) -> Iterator[str]:
    waiting, holding = [], []
    for name, station in spec.stations.items():
        if not (roster := rosters.get(station.calendar or "")):
            continue
        given, numbers = station.model_fields_set, [each.on_duty for each in roster.usual]
        servers, pool = station.servers or 0, spec.operators.get(station.operators or "")
        if "at_shift_end" not in given and any(0 < n < min(max(numbers), servers) for n in numbers):
            waiting.append(name)
        pauses = station.at_shift_end != "finish" and min(numbers) < servers
        if (
            pool
            and pauses
            and pool.calendar != station.calendar
            and "paused_operators" not in given
        ):
            holding.append(name)
    if waiting:
        yield (
            f"at {listing(waiting, 5)}, a part waits on a server whose shift has ended, even "
            "beside an idle one. Set at_shift_end to pause, finish or hand_over"
        )
    if holding:
        yield (
            f"at {listing(holding, 5)}, work that pauses at a shift's end keeps its operators from "
            "other stations. Set paused_operators to held or freed"
        )
