"""The times of a planner with which a run's checks compare the bucket."""

from federates.interface.kind import Entry
from federates.mrp.spec.tables import ItemRow, MrpSpec, notices_of
from protocol.long_tables import column_of
from protocol.planning import ItemTime, PlanningTimes


def planning_times(planner: Entry) -> PlanningTimes:
    spec: MrpSpec = planner.spec
    inputs = (port for _, (receiver, port) in planner.written_links if receiver == planner.name)
    linked = {port.removeprefix("demand.") for port in inputs if port.startswith("demand.")}
    demanded, notices = column_of(spec.demand, "item"), notices_of(spec.demand)
    sold = linked.union(demanded, (row.item for row in spec.items if row.stands_for))
    leads = {
        row.item: round(row.lead_time.time.mean)
        for row in spec.items
        if row.lead_time and (row.made_at or row.item in sold)
    }
    pairs = set(zip(demanded, notices, strict=True)) if any(notices) else set()
    noticed = [(item, notice) for item, notice in pairs if notice]
    return PlanningTimes(
        period=spec.period,
        tolerance=spec.tolerance,
        lead_time=_shortest([(time, item) for item, time in leads.items()]),
        notice=_shortest([(_spare(notice, leads.get(item, 0)), item) for item, notice in noticed]),
        sells_at_rates=bool(linked) or any(column_of(spec.demand, "rate")),
        makes_lots_by_period=any(map(_is_made_by_period, spec.items)),
        nets_by_period=spec.netting == "buckets",
    )


def _spare(notice: int, lead_time: int) -> int:
    return notice - lead_time if notice > lead_time else notice


def _shortest(times: list[tuple[int, str]]) -> ItemTime | None:
    time, item = min((each for each in times if each[0]), default=(0, ""))
    return ItemTime(item=item, time=time) if time else None


def _is_made_by_period(row: ItemRow) -> bool:
    has_own_size = row.minimum > 1 or row.multiple > 1 or row.maximum
    follows_periods = row.lot_rule in ("lot_for_lot", "fixed_period")
    return bool(row.made_at) and follows_periods and not has_own_size
