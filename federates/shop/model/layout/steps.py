"""The rows of the routes' nodes."""

from collections.abc import Mapping
from typing import Any

from federates.native.tables import NONE
from federates.shop.model.layout.outline import Outline
from federates.shop.model.nodes import NodeKind, RouteNode
from federates.values.distributions import Distribution

Fields = dict[str, Any]


def add_steps(layout: Outline, dispatching: Mapping[RouteNode, Fields]) -> None:
    steps, rows = layout.steps, []
    for node, number in steps.items():
        line = layout.network.line_of(node) if node.station else None
        row: Fields = {
            "kind": node.kind,
            "next": steps[node.next] if node.next else NONE,
            "other": steps[node.other] if node.other else NONE,
            "station": layout.stations.get(node.station, NONE),
            "queue": layout.queues.get(line, NONE) if line else NONE,
            "chance": node.chance,
            "rework": node.rework,
            "size": node.step.split_into or 0,
        }
        if node.kind == NodeKind.OPERATION:
            row |= _operation(layout, node) | dispatching.get(node, {})
        elif node.chance:
            layout.randomness.add_chance(number, node)
        rows.append(row)
    _add_work_left(rows)
    layout.rows["steps"] = rows


def _operation(layout: Outline, node: RouteNode) -> Fields:
    step, partition, onward = node.step, layout.partition, node.next
    assert onward
    per_unit, time = layout.network.is_per_unit(node), _add_stream(layout, node, step.time)
    mean, setup = step.mean_time, step.setup
    each = step.feed_interval or mean
    both_fast = node.station in partition.fast and onward.station in partition.fast
    return {
        "direct": both_fast and partition.chained.get(onward.station) == node.station,
        "server": layout.rows["stations"][layout.stations[node.station]]["first_server"],
        "sole": len(layout.network.work_at[node.station]) == 1,
        "time": time,
        "first_time": _add_times_by_machine(layout, node, time),
        "setup": _add_stream(layout, node, setup, "setup") if setup else NONE,
        "per_unit": per_unit,
        "interval": step.feed_interval or 0,
        "size": step.transfer_batch or 0,
        "notes_server": node.notes_server,
        "needs_server": node.needs_server,
        "notes_finish": node.notes_finish,
        "limited_from": node.limited_from,
        "queue_limit": NONE if step.queue_limit is None else step.queue_limit,
        "unit_work": each * per_unit,
        "lot_work": each * (not per_unit) + max(mean - each, 0) + (setup.mean if setup else 0),
    }


def _add_stream(layout: Outline, node: RouteNode, time: Distribution, *names: str) -> int:
    return layout.randomness.add_time(time, node.station, node.product, *node.names, *names)


def _add_times_by_machine(layout: Outline, node: RouteNode, usual: int) -> int:
    step, streams = node.step, []
    if not (step.times or step.only_on):
        return NONE
    for name in layout.spec.stations[node.station].machines:
        if name in step.times:
            streams.append(_add_stream(layout, node, step.times[name], "on", name))
        else:
            streams.append(usual if name in (step.machines or [name]) else NONE)
    added = layout.spec.spare_servers.get(node.station, 0)
    streams += [NONE if step.machines else usual] * added
    return layout.rows.extend("by_server", streams)


def _add_work_left(steps: list[Fields]) -> None:
    """The expected work from each step on, without rework. Routes lead to later rows."""
    for step in reversed(steps):
        if step["kind"] == NodeKind.CHANCE:
            share = 0.0 if step["rework"] else step["chance"]
            ways = [(share, step["next"]), (1 - share, step["other"])]
        else:
            ways = [(1.0, step["next"])] if step["next"] != NONE else []
        per_unit = per_lot = 0.0
        for share, to in ways:
            per_unit += share * steps[to].get("unit_work_left", 0.0)
            per_lot += share * steps[to].get("lot_work_left", 0.0)
        step["unit_work_left"] = step.get("unit_work", 0.0) + per_unit
        step["lot_work_left"] = step.get("lot_work", 0.0) + per_lot
