"""Doubts about columns that are not read, though the answer would depend on them."""

from bucketsim.scenario.workbook import roles
from bucketsim.scenario.workbook.plant import WorkbookPlant
from bucketsim.scenario.workbook.roles import Role, phrases
from bucketsim.scenario.workbook.sheets import NamedSheet
from bucketsim.scenario.workbook.tables import Entry
from federates.values.sheets.rows import as_text

_MEANT_AS = (
    (roles.STATIONS, "servers", roles.CAPACITY, 'Head it "Machines" or "Hours per day"'),
    (roles.STATIONS, "cost", roles.MACHINE_RATE, 'If it is a cost, head it "Cost per hour"'),
    (roles.ITEMS, "multiple", roles.BATCH_SIZE, 'To order in whole batches, head it "Multiple"'),
)
"""A role, the column that would settle the matter, the headers in doubt, and what to do."""


def doubt_unused_columns(plant: WorkbookPlant, sheet: NamedSheet, role: Role, entry: Entry) -> None:
    def doubt(header: str, advice: str, column: str) -> None:
        setting = f"write `columns: {{{column}: null}}` to leave it out"
        plant.note(sheet, f'"{header}" is not used. {advice}, or {setting}', is_doubt=True)

    settled = {*sheet.columns(role), *entry.get("columns", ()), *entry.get("defaults", ())}
    hours = [*phrases(roles.HOURS_A_DAY), *phrases(roles.HOURS_A_WEEK)]
    taken = [*sheet.columns(role).values(), sheet.headed_exactly(hours) or ""]
    for of, column, names, advice in _MEANT_AS:
        header = sheet.headed(phrases(names), taken) if of is role else None
        if header and column not in settled and plant.tables.cells(sheet, header):
            doubt(header, advice, column)
    if role is roles.ORDERS:
        _doubt_prices(plant, sheet)


def _doubt_prices(plant: WorkbookPlant, sheet: NamedSheet) -> None:
    """Revenue comes from the items' prices."""
    header = sheet.headed(phrases(roles.ORDER_PRICE))
    item = sheet.columns(roles.ORDERS).get("item")
    if not (header and item):
        return
    listed = {row.get("item"): row.get("price") for row in plant.rows(roles.ITEMS)}
    for name, price in plant.tables.pairs(sheet, item, header):
        own = listed.get(as_text(name))
        if isinstance(own, int | float) and isinstance(price, float) and price != own:
            text = (
                f'"{header}" is not used, so {as_text(name)} earns its item\'s price of {own:g} '
                f"where an order says {price:g}. Give the item its average price, and remove "
                "this column"
            )
            plant.note(sheet, text, is_doubt=True)
            return
