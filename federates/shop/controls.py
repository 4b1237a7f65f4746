"""Inputs that change how a shop works from a barrier on."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from federates.shop.layout import Layout
from federates.shop.replication import Replication
from protocol.errors import RunError
from protocol.time import NEVER, describe

_SETTINGS = ("speed", "failure_rate", "servers", "down", "operators", "wip_cap", "limit")
_LONGEST_LIFE = 2.0**60


class Controls:
    def __init__(self, layout: Layout, unit: int) -> None:
        self._layout = layout
        self._unit = unit
        self.values: dict[str, float] = {}

    def apply(self, replications: list[Replication], inputs: Mapping[str, Any], now: int) -> None:
        for port, value in inputs.items():
            setting, _, name = port.partition(".")
            if setting in _SETTINGS and self.values.get(port) != value:
                self.values[port] = value
                for replication in replications:
                    self._set(replication.tables, setting, name, now)

    def _set(self, tables: dict[str, Any], setting: str, name: str, now: int) -> None:
        layout, stations = self._layout, tables["stations"]
        if setting in ("speed", "failure_rate"):
            for station in [name] if name else layout.stations:
                factor = self.values.get(setting, 1.0) * self.values.get(
                    f"{setting}.{station}", 1.0
                )
                row = stations[layout.stations[station]]
                if setting == "failure_rate":
                    _rescale_lives(tables["servers"], row, factor)
                row[setting] = factor
            return
        value = self.values[f"{setting}.{name}"]
        whole = min(math.floor(value + 0.5), NEVER)
        if setting == "operators":
            tables["pools"]["count"][layout.pools[name]] = whole
        elif setting in ("wip_cap", "limit"):
            product = tables["products"][layout.products[name]]
            source = tables["sources"][
                product["capped" if setting == "wip_cap" else "first_source"]
            ]
            source["cap" if setting == "wip_cap" else "limit"] = whole
            source["next"] = max(source["next"], now)
        else:
            row = stations[layout.stations[name]]
            if setting == "servers" and whole > row["servers"]:
                raise RunError(
                    f"servers.{name} is {value:g} at {describe(now, self._unit)}, but the station "
                    f"has {row['servers']}. Give it as many servers as can ever be on duty."
                )
            row["on_duty" if setting == "servers" else "halted"] = whole
            _servers_of(tables["servers"], row)["calm"] = -1


def _servers_of(servers: Any, station: Any) -> Any:
    return servers[station["first_server"] : station["first_server"] + station["servers"]]


def _rescale_lives(all_servers: Any, station: Any, rate: float) -> None:
    """What is left of each server's life passes at the new rate."""
    servers, before = _servers_of(all_servers, station), station["failure_rate"]
    if rate == before or not len(servers) or servers["lifetimes"][0] < 0:
        return
    if before:
        servers["unspent"] = servers["life"] * before
    set_lives(servers, rate)


def set_lives(servers: Any, rate: float) -> None:
    """From what each has left at a failure rate of 1."""
    if rate:
        servers["life"] = np.clip(np.rint(servers["unspent"] / rate), 1, _LONGEST_LIFE)
    else:
        servers["life"] = NEVER
    servers["calm"] = -1
