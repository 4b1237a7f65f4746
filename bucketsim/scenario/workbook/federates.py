"""The planner and the shop that a workbook's sheets make."""

from collections import defaultdict
from typing import Any

from bucketsim.scenario.workbook import history, roles
from bucketsim.scenario.workbook.history import WEEK, SalesLevel
from bucketsim.scenario.workbook.plant import WorkbookPlant
from bucketsim.scenario.workbook.roles import KINDS, PLANNER, SHOP, Role, phrases
from bucketsim.scenario.workbook.settings import has_path
from bucketsim.scenario.workbook.sheets import NamedSheet, available_roles
from bucketsim.scenario.workbook.tables import Entry, date_at, is_a_date, with_more
from bucketsim.scenario.workbook.unused_columns import doubt_unused_columns
from bucketsim.scenario.workbook.working_hours import FIRST_SHIFT, daily_shift
from federates.values.sheets.rows import as_text
from federates.values.weekdays import NAMES
from protocol.errors import BadInput, listing
from protocol.time import DAY

_USUAL_NOTICE = 2 * WEEK
_SHIFT_HOURS, _DAYS_A_WEEK = 8, 5


def federates_of(plant: WorkbookPlant, start: int | None) -> dict[str, dict[str, Any]]:
    """`start` is on the workbook's clock, or None if there are no dates."""
    return _Federates(plant, start).written()


class _Federates:
    def __init__(self, plant: WorkbookPlant, start: int | None) -> None:
        self._plant, self._start = plant, start
        self._tables = {owner: defaultdict[str, list[Entry]](list) for owner in plant.owners}

    def written(self) -> dict[str, dict[str, Any]]:
        plant = self._plant
        if not has_path(plant.given, f"federates.{PLANNER}.demand"):
            self._add_demand()
        for role in available_roles().values():
            if role not in (roles.ORDERS, roles.HISTORY, roles.FORECAST, roles.HOLIDAYS):
                for sheet in plant.sheets(role):
                    self._add(sheet, role)
        if PLANNER in self._tables and not plant.has(roles.ITEMS):
            self._imply_items()
        if SHOP in self._tables:
            self._check_shop()
        return {
            owner: {"kind": KINDS[owner]}
            | {k: v[0] if len(v) == 1 and "file" in v[0] else v for k, v in tables.items()}
            for owner, tables in self._tables.items()
        }

    def _add(self, sheet: NamedSheet, role: Role) -> None:
        plant = self._plant
        if PLANNER not in self._tables:
            role = roles.in_a_shop(role)
        if role.owner not in self._tables:
            lacking = "routings" if role.owner == SHOP else "lead times, stock or a BOM"
            text = f"not used, since the workbook has no {lacking}"
            return plant.note(sheet, text, is_doubt=role is not roles.ITEMS)
        entry = plant.tables.entry(sheet, role)
        if role is roles.FORECAST:
            entry = with_more(entry, defaults={"type": "forecast"})
        elif role is roles.ORDERS and plant.spec.orders_known == "at the start":
            entry = self._known_at_the_start(sheet, entry)
        elif role is roles.ITEMS:
            entry = self._with_fixed_lots(sheet, self._with_columns_of_stock(sheet, entry))
        elif role is roles.STATIONS and "calendar" not in sheet.columns(role):
            entry = self._with_a_calendar(sheet, entry)
        elif role.table == "releases" and "at" not in sheet.columns(role):
            plant.note(sheet, "it has no release dates, so all orders are released at the start")
            entry = with_more(entry, defaults={"at": 0})
        if role.table == "releases" and "due" in sheet.columns(role):
            text = "a due date without a time of day means 00:00, so shipping on that day is late"
            plant.note(sheet, f'{text}. A what-if of "+1 day" on that column allows it')
        doubt_unused_columns(plant, sheet, role, entry)
        return self._tables[role.owner][role.table].append(entry)

    def _known_at_the_start(self, sheet: NamedSheet, entry: Entry) -> Entry:
        sales = self._plant.tables.sales(sheet, roles.ORDERS)
        if later := sum((sale.ordered or 0) > (self._start or 0) + DAY for sale in sales):
            self._plant.note(
                sheet,
                f"all orders are known at the start, though {later:,} have a later order date. "
                'The setting "orders known" = "when placed" hides each until then',
            )
        return with_more(entry, columns={"order_date": None})

    def _with_columns_of_stock(self, items: NamedSheet, entry: Entry) -> Entry:
        """A sheet of stock often has the safety stocks, and repeats what the items say is there."""
        own = items.columns(roles.ITEMS)
        for sheet in self._plant.sheets(roles.STOCK)[:1]:
            if "on_hand" in own:
                text = f'"{own["on_hand"]}" is not used, since "{sheet.title}" holds the stock'
                self._plant.note(items, text)
                entry = with_more(entry, columns={"on_hand": None})
            theirs = sheet.columns(roles.ITEMS)
            names = [name for name in phrases(roles.PLANNING) if name in theirs and name not in own]
            if names and "item" in own and "item" in theirs and "join" not in entry:
                join = {"file": entry["file"], "sheet": sheet.title, "as": "stock"}
                entry |= {"join": join | {"by": {own["item"]: theirs["item"]}}}
                entry = with_more(entry, columns={name: f"stock.{theirs[name]}" for name in names})
        return entry

    def _with_fixed_lots(self, items: NamedSheet, entry: Entry) -> Entry:
        """A lot size without any rule is a fixed quantity."""
        own = items.columns(roles.ITEMS)
        stated = {*own, *entry.get("columns", ()), *entry.get("defaults", ())}
        if "lot_size" not in own or "lot_rule" in stated:
            return entry
        sizes = set(map(as_text, self._plant.tables.cells(items, header := own["lot_size"])))
        rules = {n: "fixed_quantity" if _number(n) else "lot_for_lot" for n in sorted(sizes)}
        self._plant.note(items, f'an item with a "{header}" is ordered in lots of that size')
        columns = {"lot_size": header, "lot_rule": {"from": header, "map": rules}}
        return with_more(entry, columns=columns)

    def _with_a_calendar(self, sheet: NamedSheet, entry: Entry) -> Entry:
        if not self._plant.has(roles.SHIFTS):
            return self._with_its_hours(sheet, entry)
        names = {row.get("calendar", roles.ONLY_CALENDAR) for row in self._plant.rows(roles.SHIFTS)}
        if len(names) > 1:
            raise BadInput(
                f"{self._plant.tables.name_of(sheet)}: which shifts does each work centre work? "
                f'Add a column "Calendar" with one of {listing(sorted(names))}.'
            )
        return with_more(entry, defaults={"calendar": next(iter(names), roles.ONLY_CALENDAR)})

    def _with_its_hours(self, sheet: NamedSheet, entry: Entry) -> Entry:
        """Work centres may give their hours or their number of shifts, in place of a calendar."""
        days = int(self._the_number(sheet, roles.DAYS_A_WEEK) or _DAYS_A_WEEK)
        hours_in = {
            roles.HOURS_A_DAY: 1.0,
            roles.HOURS_A_WEEK: 1 / days,
            roles.SHIFTS_A_DAY: self._the_number(sheet, roles.HOURS_A_SHIFT) or _SHIFT_HOURS,
        }
        found = [(sheet.headed_exactly(phrases(names)), each) for names, each in hours_in.items()]
        header, factor = next((each for each in found if each[0]), (None, 0.0))
        if header is None:
            return entry
        weekdays, calendars = f"mon-{NAMES[min(days, 7) - 1][:3]}", {}
        for text in sorted(set(map(as_text, self._plant.tables.cells(sheet, header)))):
            if not 0 < (hours := _number(text) * factor) <= 24:
                raise BadInput(
                    f'{self._plant.tables.name_of(sheet)}: "{text}" under "{header}" does not give '
                    "up to 24 hours a day. Give one machine's hours, or add a sheet Shifts."
                )
            shift = daily_shift(hours, weekdays)
            calendars[text] = shift["calendar"]
            self._tables[SHOP]["shifts"].append(shift)
        self._plant.note(
            sheet,
            f'by "{header}", each machine works {" or ".join(calendars.values())} a day, '
            f"{weekdays} from {FIRST_SHIFT:02}:00. A sheet Shifts can say more",
        )
        return with_more(entry, columns={"calendar": {"from": header, "map": calendars}})

    def _the_number(self, sheet: NamedSheet, names: str) -> float | None:
        header = sheet.headed_exactly(phrases(names))
        numbers = {_number(as_text(cell)) for cell in self._plant.tables.cells(sheet, header)}
        if len(numbers) > 1:
            raise BadInput(
                f'{self._plant.tables.name_of(sheet)}: the work centres differ in "{header}". '
                "Give each a Calendar, and add a sheet Shifts with Calendar, Days, From and To."
            )
        return next(iter(numbers), None)

    def _imply_items(self) -> None:
        plant = self._plant
        rows = [row for of in (roles.BOM, roles.ROUTINGS, roles.STOCK) for row in plant.rows(of)]
        names = {row[key] for row in rows for key in ("item", "parent", "component") if key in row}
        text = "no sheet holds items, so nothing has a lead time. Add one with Item and Lead time"
        plant.note(None, text, is_doubt=True)
        self._tables[PLANNER]["items"] = [{"item": name} for name in sorted(names)]

    def _check_shop(self) -> None:
        plant = self._plant
        timed = [role for role in available_roles().values() if role.owner == SHOP]
        for role in [roles.ROUTINGS, *timed] if "time_unit" not in plant.given else ():
            for sheet in plant.sheets(role):
                for header in plant.tables.bare_times(sheet, role):
                    raise BadInput(
                        f'{plant.tables.name_of(sheet)}: the column "{header}" has times without '
                        f'a unit. Head it "{header} (min)", "{header} (h)" or "{header} (days)".'
                    )
        for sheet in plant.sheets(roles.STATIONS):
            if losses := sheet.headed(phrases(roles.EFFICIENCY)):
                text = f'"{losses}" is not used. Give MTBF and MTTR, or longer times, in its place'
                plant.note(sheet, text, is_doubt=True)
        if not plant.has(roles.STATIONS):
            plant.note(None, "no sheet holds work centres, so each has one machine")
        if plant.has(roles.SHIFTS) and not plant.has(roles.STATIONS):
            raise BadInput(
                f"{plant.name}: there are shifts, but no sheet says who works them. Add a sheet "
                "Work centres with the columns Work centre, Machines and Calendar."
            )
        if "shifts" not in self._tables[SHOP]:
            plant.note(None, "no sheet holds shifts, so machines work 24 hours on a working day")

    def _add_demand(self) -> None:
        plant = self._plant
        for role in (roles.ORDERS, roles.FORECAST):
            for sheet in plant.sheets(role):
                self._add(sheet, role)
        links = plant.given.get("links")
        ends = (
            [str(k.get("to")) for k in links if isinstance(k, dict)]
            if isinstance(links, list)
            else []
        )
        linked = {end.removeprefix(f"{PLANNER}.demand.") for end in ends}
        if twice := linked & {sale.item for sale in plant.dated(roles.ORDERS, roles.FORECAST)}:
            plant.note(
                None,
                f"its orders come on top of the linked demand for {listing(sorted(twice), 3)}. "
                f"For the links alone, give the {PLANNER} `demand: []`",
                is_doubt=True,
            )
        if plant.has(roles.HISTORY):
            self._add_unbooked(plant.sheets(roles.HISTORY)[0], linked)
        brings_work = ("sources", "releases", "initial")
        has_work = any(plant.has(available_roles()[name]) for name in brings_work)
        if not (has_work or ends or plant.has(*roles.DATED[:3], roles.WORK_ORDERS)):
            text = (
                "no sheet holds customer orders, a forecast or a sales history, so nothing is sold"
            )
            plant.note(None, text, is_doubt=True)

    def _add_unbooked(self, sheet: NamedSheet, linked: set[str]) -> None:
        plant, spec, start = self._plant, self._plant.spec, self._start
        if spec.history == "unused" or not spec.history_level:
            return None
        forecast = {sale.item for sale in plant.dated(roles.FORECAST)}
        levels = {k: v for k, v in self._levels(sheet).items() if k not in forecast | linked}
        if not levels:
            return plant.note(sheet, "not used, since no item's demand is left for it to give")
        book = [
            sale if is_a_date(sale.due) else sale._replace(due=sale.due + (start or 0))
            for sale in plant.dated(roles.ORDERS)
        ]
        stretches = history.unbooked(book, levels, spec.history_level, start or 0)
        notices = map(history.usual_notice, (plant.dated(roles.HISTORY), book))
        notice = next((each for each in notices if each), _USUAL_NOTICE)

        def when(time: int) -> str:
            return f"{time // DAY} day" if start is None else str(date_at(time).date())

        orders = history.NewOrders(levels, stretches, spec.history == "random", notice)
        if PLANNER in self._tables:
            self._tables[PLANNER]["demand"] += orders.demand(start or 0, when)
        else:
            self._tables[SHOP]["sources"] += orders.sources(start or 0, plant.unit)
        weekly = sum(level.rate for level in levels.values()) * WEEK
        shares = {max(due, (start or 0) + notice): share for due, share in stretches}
        steps = ", ".join(f"{share:.0%} of it from {when(due)}" for due, share in shares.items())
        return plant.note(
            sheet,
            f"it is no backlog, and gives the level of demand: {weekly:,.0f} units a week. Beyond "
            f"what is booked, {spec.history} orders with {notice // DAY} days' notice bring "
            f'{steps}. The settings "history" and "history level" change this',
        )

    def _levels(self, sheet: NamedSheet) -> dict[str, SalesLevel]:
        plant = self._plant
        plant.tables.entry(sheet, roles.HISTORY)  # for its notes
        levels = history.levels(plant.dated(roles.HISTORY), plant.dated(roles.ORDERS))
        listed = roles.ITEMS if PLANNER in self._tables else roles.ROUTINGS
        known = {row.get("item") for row in plant.rows(listed)} or set(levels)
        if gone := sorted(levels.keys() - known):
            text = f"left out, since the {listed.name} do not have them: {listing(gone)}"
            plant.note(sheet, text, is_doubt=True)
        return {item: level for item, level in levels.items() if item in known}


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return 0.0
