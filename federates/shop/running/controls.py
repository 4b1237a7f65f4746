"""Inputs that change how a shop works from a barrier on."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.shop.model.layout.layout import Layout
from federates.shop.model.ports import CALENDAR_INPUTS
from federates.shop.running.replication import ShopState
from protocol.errors import RunError
from protocol.time import NEVER, describe

_LEVELS = ("speed", "failure_rate", "servers", "down", "operators", "wip_cap", "limit")
_SETTINGS = (*_LEVELS, *CALENDAR_INPUTS)
_LONGEST_LIFE = 2.0**60


class Controls:
    """This writes changed inputs, such as speeds, into the tables of all replications."""

    def __init__(self, layout: Layout, shop: ShopState, unit: int) -> None:
        self._layout, self._tables = layout, shop.tables
        self._unit = unit
        self.values: dict[str, float] = {}

    def apply(self, inputs: Mapping[str, Any], now: int) -> None:
        for port, value in inputs.items():
            setting, _, name = port.partition(".")
            if setting in _SETTINGS and self.values.get(port) != value:
                self.values[port] = value
                self._set(setting, name, now)

    def _set(self, setting: str, name: str, now: int) -> None:
        layout, tables, stations = self._layout, self._tables, self._tables["stations"]
        if setting in ("speed", "failure_rate"):
            for station in [name] if name else layout.stations:
                factor = self.values.get(setting, 1.0) * self.values.get(
                    f"{setting}.{station}", 1.0
                )
                number = layout.stations[station]
                if setting == "failure_rate":
                    _rescale_lives(tables, stations[0, number], factor)
                stations[setting][:, number] = factor
            return
        value = self.values[f"{setting}.{name}"]
        whole = min(math.floor(value + 0.5), NEVER)
        if setting in CALENDAR_INPUTS:
            self._change_calendar(setting, name, whole)
        elif setting == "operators":
            tables["pools"]["count"][:, layout.pools[name]] = whole
        elif setting in ("wip_cap", "limit"):
            product = tables["products"][0, layout.products[name]]
            number = product["capped" if setting == "wip_cap" else "first_source"]
            sources = tables["sources"][:, number]
            sources["cap" if setting == "wip_cap" else "limit"] = whole
            sources["next"] = np.maximum(sources["next"], now)
        else:
            rows = stations[:, layout.stations[name]]
            if setting == "servers" and whole > (most := layout.spec.most_servers(name)):
                raise RunError(
                    f"servers.{name} is {value:g} at {describe(now, self._unit)}, but the station "
                    f"has {most}. Give it as many servers as can ever be on duty."
                )
            if setting == "servers" and whole > rows[0]["servers"]:
                self._add_servers(name, whole, now)
            rows["on_duty" if setting == "servers" else "halted"] = whole
            unsettle(tables, rows[0])

    def _add_servers(self, name: str, count: int, now: int) -> None:
        """They are new: until now they have not aged, and have had no share in any time."""
        rows = self._tables["stations"][:, self._layout.stations[name]]
        had = int(rows[0]["servers"])
        added = _servers_of(self._tables, rows[0])[:, had:count]
        added["seen"], added["free"] = now, now << self._layout.shift
        not_yet = rows["not_yet"]
        earlier = int(not_yet["low"][0]) + (int(not_yet["high"][0]) << 64)
        not_yet["high"], not_yet["low"] = divmod(earlier + (count - had) * now, 1 << 64)
        rows["servers"] = count
        rows["spare"] -= count - had
        rows["idle"] += count - had
        self._tables["gauges"]["divisor"][:, self._layout.per_server.get(name, [])] = count

    def _change_calendar(self, setting: str, name: str, place: int) -> None:
        layout, names = self._layout, list(self._layout.spec.calendars)
        if place >= len(names):
            raise RunError(
                f"{setting}.{name} is {place}, but the last calendar is {len(names) - 1}."
            )
        if setting == "operator_calendar":
            self._tables["pools"]["calendar"][:, layout.pools[name]] = layout.calendar(names[place])
            return
        rows = self._tables["stations"][:, layout.stations[name]]
        rows["calendar"] = layout.calendar(names[place])
        _servers_of(self._tables, rows[0])["shift_edge"] = 0  # so that each looks up its shift
        unsettle(self._tables, rows[0])


def _servers_of(tables: dict[str, Any], station: Any) -> Any:
    first = station["first_server"]
    return tables["servers"][:, first : first + station["servers"] + station["spare"]]


def failures_of(tables: dict[str, Any], station: Any) -> list[int]:
    """The rows of its servers' failure plans."""
    servers = _servers_of(tables, station)[0]
    first = servers["first_plan"][0] if len(servers) else 0
    rows = range(first, first + servers["plans"].sum())
    return [row for row in rows if not tables["plans"]["maintains"][0, row]]


def _rescale_lives(tables: dict[str, Any], station: Any, rate: float) -> None:
    """What is left of each server's life passes at the new rate."""
    if rate == (before := station["failure_rate"]):
        return
    rows = failures_of(tables, station)
    plans = tables["plans"].take(rows, axis=1)
    is_alive = plans["life"] > 0
    left = plans["life"] * before if before else plans["unspent"]
    tables["plans"]["unspent"][:, rows] = np.where(is_alive, left, plans["unspent"])
    tables["plans"]["life"][:, rows] = np.where(is_alive, lives_at(rate, left), plans["life"])
    unsettle(tables, station)


def lives_at(rate: float, unspent: NDArray[np.float64]) -> Any:
    """From what is left of them at a failure rate of 1."""
    return np.clip(np.rint(unspent / rate), 1, _LONGEST_LIFE).astype(np.int64) if rate else NEVER


def unsettle(tables: dict[str, Any], station: Any, replications: Any = ...) -> None:
    """Have its servers work out their next outage again."""
    _servers_of(tables, station)["calm"][replications] = -1
