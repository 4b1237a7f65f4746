"""The calendars of work centres that give only their hours or their number of shifts."""

from dataclasses import replace
from typing import Any

from bucketsim.documents.document import Document, WhatIf
from bucketsim.scenario.workbook.roles import SHOP
from bucketsim.tables.columns import header_key
from protocol.errors import BadInput

FIRST_SHIFT = 6


def daily_shift(hours: float, weekdays: str) -> dict[str, str]:
    """The row of `shifts` for a calendar that is named after its hours."""
    end = "{:02}:{:02}".format(*divmod(round((FIRST_SHIFT + hours) * 60) % 1440, 60))
    start = f"{FIRST_SHIFT:02}:00"
    return {"calendar": f"{hours:g} hours", "days": weekdays, "from": start, "to": end}


def with_new_hours(document: Document, what_if: WhatIf) -> tuple[Document, dict[str, Any]]:
    """A what-if of such hours needs a calendar of its own. Any other stays as it is."""
    change, shop = what_if.change, document.data["federates"].get(SHOP, {})
    stations, shifts = shop.get("stations"), shop.get("shifts")
    how = stations.get("columns", {}).get("calendar") if isinstance(stations, dict) else None
    is_by_hours = isinstance(how, dict) and how.get("map") and isinstance(shifts, list)
    if not (how and is_by_hours and header_key(how["from"]) == header_key(change["column"])):
        return document, change
    (written, calendar), *_ = how["map"].items()
    if not calendar.endswith(" hours"):  # the map is the user's own
        return document, change
    hours_in_one = float(calendar.split()[0]) / float(written.replace(",", "."))
    value = change["value"]
    if not (isinstance(value, int | float) and 0 < value * hours_in_one <= 24):
        raise BadInput(
            f'{what_if.cells["value"]}: give "{how["from"]}" a new value, as a plain number that '
            "makes up to 24 hours a day."
        )
    shift = daily_shift(value * hours_in_one, shifts[0]["days"])
    if shift not in shifts:
        changed = document.changed(f"federates.{SHOP}.shifts", [*shifts, shift])
        document = replace(changed, changes=document.changes)
    return document, change | {"value": shift["calendar"]}
