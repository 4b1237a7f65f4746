"""The rows of stations, and of their servers, outages and lines."""

from federates.native.tables import NONE
from federates.shop.kernels.tables.stations import BY_CLOCK, BY_PARTS, BY_WORK
from federates.shop.model import features
from federates.shop.model.layout.dispatching import Dispatching
from federates.shop.model.layout.outline import Outline
from federates.shop.model.nodes import NodeKind, RouteNode
from federates.shop.spec.stations import MaintenanceSpec, OutageSpec, StationSpec
from protocol.time import NEVER


def add_station(layout: Outline, name: str, stops: list[RouteNode]) -> Dispatching:
    """`stops` are the nodes whose parts wait in its lines."""
    rows, partition, station = layout.rows, layout.partition, layout.spec.stations[name]
    work, used = layout.network.work_at[name], features.des_features(layout.network, name)
    kits = [layout.products[node.product] for node in work if layout.network.makes_kit(node)]
    first_queue, first_server = len(layout.queues), len(rows["servers"])
    for node in stops:
        if layout.network.line_of(node) not in layout.queues:
            _add_queue(layout, node)
    queues = len(layout.queues) - first_queue
    plain, interrupted = queues == 1 and not (used or kits), _is_interrupted(layout, name)
    dispatching = Dispatching(layout, name, used, is_needed=not (plain or name in partition.fast))
    speeds = [machine.speed for machine in station.machines.values()]
    for place in range(layout.spec.most_servers(name)):
        rows.add(
            "servers",
            **dict.fromkeys(("family", "rest", "menders", "change_at", "work_at"), NONE),
            calm=NONE if interrupted else NEVER,
            station=layout.stations[name],
            speed=speeds[place] if place < len(speeds) else 1.0,
            first_plan=_add_plans(layout, name, place),
            plans=len(station.outages),
            **dispatching.server_fields(place),
        )
    rows.add(
        "stations",
        sweeps=plain and not interrupted and name in partition.alone,
        run_head=layout.stations[partition.heads[name]] if name in partition.heads else NONE,
        run_tail=layout.stations[partition.runs[name]] if name in partition.runs else NONE,
        idle=station.servers or NEVER,
        speed=1.0,
        first_queue=first_queue,
        queues=queues,
        first_server=first_server,
        servers=station.servers or 0,
        spare=layout.spec.spare_servers.get(name, 0),
        plain=plain,
        interrupted=interrupted,
        watched=interrupted and not plain and name not in partition.fast,
        fast=name in partition.fast,
        stage=partition.stage_of[name],
        wake_at=NEVER,
        first_kit=rows.extend("kits", kits),
        kits=len(kits),
        **_duty_fields(layout, station),
        **dispatching.station_fields(),
    )
    return dispatching


def _is_interrupted(layout: Outline, name: str) -> bool:
    station = layout.spec.stations[name]
    pool = layout.spec.operators.get(station.operators or "")
    loses_operators = station.operators_for == "setup" or (pool and pool.at_shift_end != "finish")
    is_linked = any(f"{key}.{name}" in layout.linked for key in ("servers", "down", "calendar"))
    return bool(station.outages or station.calendar or loses_operators or is_linked)


def _duty_fields(layout: Outline, station: StationSpec) -> dict[str, object]:
    return {
        "calendar": layout.calendar(station.calendar),
        "finishes": station.at_shift_end == "finish",
        "hands_over": station.at_shift_end == "hand_over",
        "on_duty": station.servers or 0,
        "by_clock": all(_counted(outage) == BY_CLOCK for outage in station.outages),
        "failure_rate": 1.0,
        "pool": layout.pools.get(station.operators or "", NONE),
        "crew": station.crew,
        "attends_setups": station.operators_for == "setup",
        "frees_operators": station.paused_operators == "freed",
    }


def _counted(outage: OutageSpec) -> int:
    return BY_PARTS if outage.parts else BY_CLOCK if outage.by == "clock" else BY_WORK


def _add_plans(layout: Outline, name: str, place: int) -> int:
    station, stream = layout.spec.stations[name], layout.randomness.add_time
    first = len(layout.rows["plans"])
    for kind, outages in (("failure", station.failures), ("maintenance", station.maintenance)):
        for number, outage in enumerate(outages):
            names = (place,) if (kind, number) == ("failure", 0) else (place, kind, number)
            layout.rows.add(
                "plans",
                by=_counted(outage),
                maintains=isinstance(outage, MaintenanceSpec),
                life=NEVER,
                first_life=stream(outage.first or outage.first_parts, name, "first life", *names),
                lifetimes=stream(outage.between, name, "life", *names),
                repairs=stream(outage.length, name, "repair", *names),
                pool=layout.pools.get(outage.operators or "", NONE),
                crew=outage.crew,
            )
    return first


def _add_queue(layout: Outline, node: RouteNode) -> None:
    partition, rows = layout.partition, layout.rows
    line, places = layout.network.line_of(node), layout.network.places(node)
    stage = partition.stage_of[node.station]
    feeders = [
        layout.stations[feeder]
        for feeder in partition.feeders.get(line, [])
        if line not in partition.ordered and partition.stage_of[feeder] == stage
    ]
    remembered = (places or 0) if node.station in partition.fast else 0
    layout.queues[line] = rows.add(
        "queues",
        **dict.fromkeys(("head", "tail", "outside", "unranked", "hint"), NONE),
        places=NONE if places is None else places,
        first_removal=rows.extend("removals", [0] * remembered),
        station=layout.stations[node.station],
        component=node.kind == NodeKind.COMPONENT,
        first_feeder=rows.extend("feeders", feeders),
        feeders=len(feeders),
    )
