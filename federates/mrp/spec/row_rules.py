"""How what-ifs name and change the rows of a planner's tables."""

from federates.interface.kind import RowRules

_AT_A_SITE = ("item", "site")

ROW_RULES = {
    "items": RowRules(
        names=(_AT_A_SITE,),
        whole=("on_hand", "safety_stock", "lot_size", "minimum", "multiple", "maximum"),
    ),
    "bom": RowRules(names=(("parent", "component"),), has_periods=True),
    "demand": RowRules(
        names=(("reference", "item"), _AT_A_SITE, ("customer", "item"), ("type", "item")),
        whole=("quantity",),
        carries_by="item",
        date="due",
        has_periods=True,
        stand_ins={"quantity": "rate"},
        drawn=("quantity", "every"),
    ),
    "orders": RowRules(
        names=(("reference", "item"), _AT_A_SITE),
        whole=("quantity",),
        carries_by="item",
        date="due",
    ),
    "stock": RowRules(names=(_AT_A_SITE,), whole=("quantity",), carries_by="item"),
    "routings": RowRules(names=(("item", "sequence"), ("item", "station"), ("station",))),
    "units": RowRules(names=(("item", "from", "to"), ("from", "to"))),
    "lanes": RowRules(names=(("from", "to", "item"), ("item",))),
}
