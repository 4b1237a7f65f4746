"""How what-ifs name and change the rows of a shop's tables."""

from federates.interface.kind import RowRules

_BY_STATION = RowRules(names=(("station",),))

ROW_RULES = {
    "stations": RowRules(
        whole=("buffer",),
        least=1,
        inputs={"servers": "servers", "calendar": "calendar"},
        implied_by=("routings", "station"),
        titles=("work centres", "work centers"),
    ),
    "operators": RowRules(least=1, inputs={"count": "operators", "calendar": "operator_calendar"}),
    "products": RowRules(),
    "calendars": RowRules(),
    "sources": RowRules(names=(("product",),), least=1),
    "releases": RowRules(names=(("product",),), carries_by="product", least=1, date="at"),
    "initial": RowRules(names=(("product", "station"),)),
    "routings": RowRules(names=(("product", "sequence"), ("product", "station"), ("station",))),
    "setups": RowRules(names=(("station", "from", "to"),)),
    "machines": RowRules(names=(("station", "machine"), ("machine",))),
    "failures": _BY_STATION,
    "maintenance": _BY_STATION,
    "shifts": RowRules(names=(("calendar", "from"),)),
}
