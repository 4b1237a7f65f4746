"""Writes sites out: each item at each site is an item, `valve@south`, and a lane is its BOM."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from federates.interface.kind import Entry
from federates.mrp.model.catalog import check_names
from federates.mrp.spec.tables import BomRow, ItemRow, LaneRow, MrpSpec, RoutingRow
from federates.values.distributions import ZERO
from protocol.errors import BadInput, Place, Unused, listing, suggest, under
from protocol.long_tables import column_of

_LOCATED = ("stock", "demand", "orders")
_NOT_BY_LANE = ("made_at", "lead_time", "good_share", "phantom")
"""What an item's general row says of making or buying it."""

Placed = list[tuple[Any, Place]]
"""Rows, each with the one that it came from."""


def expand_sites(planner: Entry) -> None:
    spec: MrpSpec = planner.spec
    tables = ("items", "bom", "routings", *_LOCATED)
    sites = {site for table in tables for site in set(column_of(getattr(spec, table), "site"))}
    sites.discard(None)
    if len(sites) < 2 and not spec.lanes:
        planner.note_unused([Unused("site", sites, "the tables name no other, and no lanes")])
        return
    is_set_up = spec.lanes or any(row.site for row in _rows_of(spec, "items", "bom", "routings"))
    blank = [t for t in _LOCATED if (rows := getattr(spec, t)) and not any(r.site for r in rows)]
    blank += ["items"] * any(row.on_hand for row in spec.items)
    if blank and not is_set_up:
        planner.doubt(f"{blank[0]} names no sites, so {listing(sorted(sites))} are planned as one")
        return
    with under(*planner.at()):
        check_names(spec, {row.item for row in spec.items})
        expanded = _SiteNetwork(spec).tables()
    for table, rows in expanded.items():
        planner.amend(**{table: [row for row, _ in rows]})
    planner.retrace({table: [at for _, at in rows] for table, rows in expanded.items()})
    planner.amend(lanes=[])


def _rows_of(spec: MrpSpec, *tables: str) -> Iterator[Any]:
    return (row for table in tables for row in getattr(spec, table))


class _SiteNetwork:
    def __init__(self, spec: MrpSpec) -> None:
        self._spec = spec
        self._rows: dict[tuple[str, str, str | None], Placed] = defaultdict(list)
        """By table, item and site."""
        for table, column in (("items", "item"), ("bom", "parent"), ("routings", "item")):
            for place, row in enumerate(getattr(spec, table)):
                self._rows[table, getattr(row, column), row.site].append((row, (table, place)))
        self._lanes_to: dict[tuple[str | None, str], Placed] = defaultdict(list)
        for place, lane in enumerate(spec.lanes):
            self._lanes_to[lane.item, lane.to].append((lane, ("lanes", place)))
        self._check_spellings()
        self._sites: dict[str, list[str]] = defaultdict(list)
        """Of each item."""
        self._found: list[tuple[str, str]] = []
        self._tables: dict[str, Placed] = {t: [] for t in ("items", "bom", "routings", *_LOCATED)}

    def tables(self) -> dict[str, Placed]:
        spec = self._spec
        for row in _rows_of(spec, "items", *_LOCATED):
            if row.site:
                self._reach(row.item, row.site)
        for lane in (each for each in spec.lanes if each.item):
            self._reach(str(lane.item), lane.to)
        for item, site in self._found:  # it grows as components and sources are reached
            self._add(item, site)
        for table in _LOCATED:
            for place, row in enumerate(getattr(spec, table)):
                site = row.site or self._only_site(row.item, (table, place))
                named = row.model_copy(update={"item": f"{row.item}@{site}"})
                self._tables[table].append((named, (table, place)))
        for place, row in enumerate(spec.items):
            if row.on_hand and not row.site:
                self._only_site(row.item, ("items", place, "on_hand"))
        return self._tables

    def _check_spellings(self) -> None:
        """A slip would make a site that buys all that it needs, without a word."""
        spellings: dict[str, str] = {}
        for site, at in self._named_sites():
            known = spellings.setdefault("".join(site.casefold().split()).lstrip("0"), site)
            if known != site:
                raise BadInput(f'is the site "{site}" the same as "{known}"? Spell them alike.', at)

    def _named_sites(self) -> Iterator[tuple[str, Place]]:
        for table in ("items", "bom", "routings", *_LOCATED):
            rows = enumerate(getattr(self._spec, table))
            yield from ((row.site, (table, place)) for place, row in rows if row.site)
        for place, lane in enumerate(self._spec.lanes):
            yield from ((site, ("lanes", place)) for site in (lane.source, lane.to))

    def _reach(self, item: str, site: str) -> str:
        if site not in self._sites[item]:
            self._sites[item].append(site)
            self._found.append((item, site))
        return f"{item}@{site}"

    def _only_site(self, item: str, at: Place) -> str:
        if len(sites := self._sites[item]) != 1:
            hint = suggest("", sorted(sites)) if sites else ""
            raise BadInput(f'at which site is "{item}" here? Give this row a site. {hint}', at)
        return sites[0]

    def _own(self, table: str, item: str, site: str) -> Placed:
        """A site's own rows take the place of the general ones."""
        return self._rows.get((table, item, site)) or self._rows.get((table, item, None), [])

    def _add(self, item: str, site: str) -> None:
        name, lane = f"{item}@{site}", self._lane(item, site)
        fields, at = self._parameters(item, site, lane is not None)
        fields |= {"item": name, "site": site, "product": item}
        if lane:
            fields = self._transfer(item, *lane) | fields
        else:
            for row, origin in self._own("bom", item, site):
                names = {"parent": name, "component": self._reach(row.component, site)}
                self._tables["bom"].append((row.model_copy(update=names), origin))
            for row, origin in self._own("routings", item, site):
                self._tables["routings"].append((row.model_copy(update={"item": name}), origin))
        self._tables["items"].append((ItemRow.model_construct(**fields), at))

    def _parameters(self, item: str, site: str, by_lane: bool) -> tuple[dict[str, Any], Place]:
        general, own = (self._rows.get(("items", item, each), []) for each in (None, site))
        for rows in (general, own):
            if rows[1:]:
                raise BadInput(f'item "{item}" is listed twice. Keep one row.', rows[1][1])
        fields: dict[str, Any] = {}
        for row, _ in general:
            keys = row.model_fields_set.difference(_NOT_BY_LANE if by_lane else ())
            fields |= {key: getattr(row, key) for key in keys}
        for row, _ in own:
            fields |= {key: getattr(row, key) for key in row.model_fields_set}
        if general or own:
            return fields, (own or general)[0][1]
        place, elsewhere = next((n, r) for n, r in enumerate(self._spec.items) if r.item == item)
        if not by_lane:
            problem = f'"{item}" is needed at {site}, and has no row for it. Add one, or a lane.'
            raise BadInput(problem, ("items", place))
        return {"unit": elsewhere.unit, "description": elsewhere.description}, ("items", place)

    def _transfer(self, item: str, lane: LaneRow, at: Place) -> dict[str, Any]:
        name, source = f"{item}@{lane.to}", self._reach(item, lane.source)
        unit = next((row.unit for row, _ in self._own("items", item, lane.to)), None)
        use = BomRow.model_construct(parent=name, component=source, quantity=1.0, unit=unit)
        self._tables["bom"].append((use, at))
        if lane.station:
            trip = lane.time or (lane.lead_time.time if lane.lead_time else ZERO)
            step: Any = {"item": name, "shop": lane.shop, "station": lane.station, "time": trip}
            self._tables["routings"].append((RoutingRow.model_construct(**step, per="lot"), at))
        return {"source": lane.source, "made_at": lane.shop, "lead_time": lane.lead_time}

    def _lane(self, item: str, site: str) -> tuple[LaneRow, Place] | None:
        """A lane without an item brings all that its site does not make by rows of its own."""
        lanes = self._lanes_to.get((item, site), [])
        if not lanes and not self._is_made(item, site):
            lanes = self._lanes_to.get((None, site), [])
            lanes = [each for each in lanes if self._supplies(item, each[0].source)] or lanes
        if lanes[1:]:
            sources = listing(lane.source for lane, _ in lanes)
            problem = f'"{item}" can come to {site} from {sources}. Give it one lane of its own.'
            raise BadInput(problem, lanes[1][1])
        return lanes[0] if lanes else None

    def _is_made(self, item: str, site: str) -> bool:
        in_a_shop = any(row.made_at for row, _ in self._rows.get(("items", item, site), ()))
        return in_a_shop or any(self._rows.get((t, item, site)) for t in ("bom", "routings"))

    def _supplies(self, item: str, site: str) -> bool:
        is_listed = self._rows.get(("items", item, site)) or self._lanes_to.get((item, site))
        return bool(is_listed) or self._is_made(item, site)
