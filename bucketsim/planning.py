"""`bucketsim plan`: one MRP run over the horizon, written out for a planner to read."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

from bucketsim.results.files import write_csv
from bucketsim.results.folder import check_folder
from bucketsim.results.replacement import replacing
from bucketsim.scenario.federating import Loaded
from bucketsim.tables.dates import Dates
from federates.federate import Context
from federates.mrp.adapter import Adapter, Signals
from federates.mrp.advice import Advice, Receipt
from federates.mrp.catalog import ONE, Catalog, millionths
from federates.mrp.demand import Market
from federates.mrp.periods import Periods
from federates.mrp.planner import regenerate, schedule
from federates.mrp.spec import MrpSpec
from protocol.errors import BadInput, RunError, listing, suggest, under

GRID_CELLS = 500_000
"""Beyond this the workbook takes longer than all else, so it must be asked for."""
_FILES = ("plan.csv", "messages.csv", "pegging.csv", "grid.xlsx")
_MOST_CELLS = 50_000_000
_MOST_COLUMNS = 16_000


class Planning:
    def __init__(self, loaded: Loaded, name: str | None) -> None:
        federation, self._inputs = loaded.federation, loaded.inputs
        planners = [n for n, member in federation.members.items() if member.setup.kind == "mrp"]
        if name not in planners and (name or len(planners) != 1):
            hint = f"Name one with --federate. {suggest(name or '', planners)}"
            raise BadInput(
                hint if planners else "there is no planner. Add a kind: mrp.", ["federates"]
            )
        setup = federation.members[name or planners[0]].setup
        with under("federates", setup.name):
            spec = MrpSpec.read(setup.config, setup.unit)
            self._catalog = catalog = Catalog(spec)
        size, self._unit, self._start = federation.sizing.size, setup.unit, loaded.start
        periods = Periods(0, size, setup.horizon // size + 1, setup.unit)
        if periods.length > _MOST_COLUMNS or periods.length * len(catalog.items) > _MOST_CELLS:
            raise BadInput(
                f"{periods.length:,} periods are too many. Enlarge the bucket.", ["bucket"]
            )
        market = Market(spec, catalog, setup.unit)
        position = Adapter(spec, catalog, market, Context(setup), 0).position(periods, Signals())
        try:
            self._plan = regenerate(catalog, periods, position)
        except RunError as error:
            raise BadInput(str(error), ["federates", setup.name]) from None
        numbers = catalog.numbers
        receipts = [
            Receipt(row.due, numbers[row.item], millionths(row.quantity)) for row in spec.orders
        ]
        self._advice = Advice(catalog, self._plan, receipts)
        self.warnings = []
        if later := int((market.dues >= periods.end).sum()):
            self.warnings.append(f"{later:,} demand rows fall after the horizon, and are left out.")
        if linked := [port for port in setup.inputs if port != "done"]:
            self.warnings.append(f"Links and events are not followed here: {listing(linked)}.")

    def write(self, folder: Path, grid: bool | None) -> dict[str, int]:
        """Returns how many planned orders and messages of each kind there are."""
        check_folder(folder, _FILES, self._inputs)
        with replacing(folder) as replacement:
            replacement.remove(_FILES)
            return self._write_files(replacement.draft, grid)

    def _write_files(self, folder: Path, grid: bool | None) -> dict[str, int]:
        items, advice, time = self._catalog.top_down, self._advice, self._time
        orders = sorted(
            zip(*(c.tolist() for c in schedule(self._catalog, self._plan)), strict=True),
            key=lambda order: (order[2], order[1]),
        )
        names = [item.name for item in self._catalog.items]
        write_csv(
            folder / "plan.csv",
            ("item", "release", "due", "quantity"),
            (
                (names[n], time(max(release, 0)), time(due), q / ONE)
                for release, due, n, q in orders
            ),
        )
        messages = [message for item in items for message in advice.messages(item)]
        write_csv(
            folder / "messages.csv",
            ("item", "action", "quantity", "date", "needed"),
            ((m.item, m.action, m.quantity / ONE, time(m.date), time(m.needed)) for m in messages),
        )
        write_csv(
            folder / "pegging.csv",
            ("item", "supply", "supply_due", "quantity", "need", "needed", "parent", "parent_due"),
            (
                (p.item, p.supply, time(p.supply_due), p.quantity / ONE, p.need, time(p.needed),
                 p.parent, time(p.parent_due))
                for item in items
                for p in advice.pegs(item)
            ),
        )  # fmt: skip
        if grid or (grid is None and 6 * self._plan.lots.size <= GRID_CELLS):
            self._write_grid(folder / "grid.xlsx")
        elif grid is None:
            self.warnings.append("grid.xlsx is left out for its size: pass --grid.")
        return {"planned orders": len(orders), **Counter(message.action for message in messages)}

    def _time(self, micros: int | None) -> float | None:
        return None if micros is None else micros / self._unit

    def _write_grid(self, path: Path) -> None:
        from openpyxl import Workbook
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Font

        book = Workbook(write_only=True)
        sheet = book.create_sheet("MRP grid")
        sheet.freeze_panes = "D2"
        sheet.column_dimensions["A"].width = sheet.column_dimensions["C"].width = 24

        def text(value: str, bold: bool = False) -> Any:
            cell = WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b-\x1f]", " ", value))
            cell.data_type, cell.font = "s", Font(bold=bold)  # never a formula
            return cell

        sheet.append(
            [*(text(each, True) for each in ("Item", "Level", "Period from")), *self._heads()]
        )
        for item in self._catalog.top_down:
            for label, row in self._advice.grid(item).items():
                sheet.append([text(item.name), item.level, label, *(row / ONE).tolist()])
            sheet.append([])
        book.save(path)

    def _heads(self) -> Iterator[Any]:
        start = Dates().read(self._start) if self._start else None
        for micros in self._plan.periods.starts().tolist():
            if start:
                yield f"{start + timedelta(microseconds=micros):%Y-%m-%d %H:%M}".removesuffix(
                    " 00:00"
                )
            else:
                yield self._time(micros)
