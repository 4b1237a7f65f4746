"""While a scenario is loaded: a shop's tables go to its stations and calendars."""

from collections import defaultdict
from typing import Any

from federates.interface.kind import Entry
from federates.interface.routing import Routes, RouteStep, in_sequence
from federates.shop.model.rosters import AROUND_THE_CLOCK
from federates.shop.spec.calendars import CalendarSpec, ShiftSpec, period_problem
from federates.shop.spec.routes import ProductStepSpec
from federates.shop.spec.shop import ShopSpec
from federates.shop.spec.stations import (
    ChangeoverSpec,
    FailuresSpec,
    MachineSpec,
    MaintenanceSpec,
    StationSpec,
)
from federates.values.distributions import ZERO, Distribution
from protocol.errors import BadInput, Place, Unused, listing, loosely, suggest
from protocol.spec import Spec

WORKING_DAYS = "working days"
_ROWS: dict[str, type[Spec]] = {
    "machines": MachineSpec,
    "setups": ChangeoverSpec,
    "failures": FailuresSpec,
    "maintenance": MaintenanceSpec,
}


def gather_tables(entry: Entry) -> None:
    """Move the rows of a shop's tables to their stations, and apply the days off."""
    for table in _ROWS:
        _hand_out(entry, table)
    _keep_days_off(entry)


def _narrowed(row: Spec, kind: type[Spec]) -> Any:
    given = row.model_fields_set & kind.model_fields.keys()
    return kind.model_construct(**{key: getattr(row, key) for key in given})


def _hand_out(entry: Entry, table: str) -> None:
    spec: ShopSpec = entry.spec
    rows, own = getattr(spec, table), defaultdict[str, list[int]](list)
    for place, row in enumerate(rows):
        station = spec.stations.get(row.station)
        if not station or not station.servers or getattr(station, table):
            hint = f"Give it a number of servers, and no {table} of its own."
            hint = hint if station else suggest(row.station, spec.stations)
            problem = f'{entry.name} has no station "{row.station}" for this row. {hint}'
            raise BadInput(problem, entry.at(table, place))
        own[row.station].append(place)
    stations = dict(spec.stations)
    for name, places in own.items():
        if table == "machines":
            stations[name] = _with_machines(entry, stations[name], places)
        else:
            update = {table: [_narrowed(rows[place], _ROWS[table]) for place in places]}
            stations[name] = stations[name].model_copy(update=update)
            entry.trace(("stations", name, table), [entry.at(table, place) for place in places])
    if own:
        entry.amend(stations=stations, **{table: []})


def _with_machines(entry: Entry, station: StationSpec, places: list[int]) -> StationSpec:
    rows = [entry.spec.machines[place] for place in places]
    machines = {row.machine: _narrowed(row, MachineSpec) for row in rows}
    servers = station.servers if "servers" in station.model_fields_set else len(rows)
    if not len(machines) == len(rows) == servers:
        problem = f'"{rows[0].station}" needs {servers} machines, each with a name of its own.'
        raise BadInput(f"{problem} Correct its rows.", entry.at("machines", places[-1]))
    return station.model_copy(update={"machines": machines, "servers": servers})


def own_routes(entry: Entry) -> Routes:
    """The routes in a shop's own table of routings."""
    rows = defaultdict[str, list[tuple[ProductStepSpec, Place]]](list)
    for place, row in enumerate(entry.spec.routings):
        rows[row.product].append((row, entry.at("routings", place)))
    return {
        product: [RouteStep(row.station, row, at) for row, at in in_sequence(product, own)]
        for product, own in sorted(rows.items())
    }


def gather_failures(entry: Entry) -> None:
    """Turn each station's mtbf and mttr into failures, unless it has failures already."""
    spec: ShopSpec = entry.spec
    given = {name: each for name, each in spec.stations.items() if each.mtbf or each.mttr}
    listed = {row.station for row in spec.failures}
    overruled = [name for name, each in given.items() if each.failures or name in listed]
    entry.note_unused([Unused("mtbf", overruled, "the station has failures of its own")])
    failing = {
        name: each.model_copy(update={"failures": [failures]})
        for name, each in given.items()
        if name not in overruled and (failures := _failures_from_means(entry, name))
    }
    if failing:
        entry.amend(stations=spec.stations | failing)
        entry.note("mtbf counts operating time, and a plain mtbf or mttr is an exponential's mean")


def _failures_from_means(entry: Entry, name: str) -> FailuresSpec | None:
    station: StationSpec = entry.spec.stations[name]
    mtbf, mttr = station.mtbf or ZERO, station.mttr or ZERO
    if not mttr.mean and (station.mttr or not mtbf.mean):
        return None  # exports write 0 for a machine that never stops
    if not (mtbf.mean and mttr.mean and station.servers):
        problem = f'to fail, "{name}" needs an mtbf, an mttr and a number of servers.'
        raise BadInput(f"{problem} Fill them in, or leave both blank.", entry.at("stations", name))
    after, repair = (
        Distribution("exponential", (time.mean,)) if time.kind == "constant" else time
        for time in (mtbf, mttr)
    )
    return FailuresSpec.of_valid(after=after, repair=repair, by="operating")


def gather_shifts(entry: Entry) -> None:
    """Move the rows of the shifts table into their calendars."""
    spec: ShopSpec = entry.spec
    calendars = dict(spec.calendars)
    users: list[Any] = [*spec.stations.values(), *spec.operators.values(), *spec.sources]
    names = [*calendars, *(user.calendar for user in users if user.calendar)]
    for place, row in enumerate(spec.shifts):
        name = _calendar_meant(entry, place, names)
        own = calendars.get(name) or CalendarSpec.model_construct()
        own = own.model_copy(update={"shifts": [*own.shifts, _narrowed(row, ShiftSpec)]})
        problem = period_problem(row, None if own.is_daily else own.period)
        if problem or (own.period and row.days):
            raise BadInput(
                problem or "days repeat each week. Remove the period.", entry.at("shifts", place)
            )
        calendars[name] = own
    if spec.shifts:
        entry.amend(calendars=calendars, shifts=[])


def _calendar_meant(entry: Entry, place: int, names: list[str]) -> str:
    """A row that says DAYS belongs to days, unless the shop has a calendar DAYS as well."""
    written: str = entry.spec.shifts[place].calendar
    if written in names:
        return written
    alike = sorted({name for name in names if loosely(name) == loosely(written)})
    if len(alike) > 1:
        problem = f'the calendar "{written}" can be any of {listing(alike)}. Spell it as one.'
        raise BadInput(problem, entry.at("shifts", place))
    if not alike:
        names.append(written)
        return written
    entry.note(f'shifts of the calendar "{written}" are taken as those of "{alike[0]}"')
    return alike[0]


def _keep_days_off(entry: Entry) -> None:
    """Servers and operators without a calendar of their own get the scenario's."""
    spec: ShopSpec = entry.spec
    if not (entry.calendar and entry.calendar.has_days_off):
        return
    usual = {"calendar": WORKING_DAYS}
    entry.amend(
        calendars={WORKING_DAYS: AROUND_THE_CLOCK, **spec.calendars},
        stations={
            name: each if each.calendar or not each.servers else each.model_copy(update=usual)
            for name, each in spec.stations.items()
        },
        operators={
            name: each if each.calendar else each.model_copy(update=usual)
            for name, each in spec.operators.items()
        },
    )
