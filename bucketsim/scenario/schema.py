"""JSON Schemas of scenario and study files, made from the classes that check them."""

from typing import Any

from pydantic.json_schema import models_json_schema

from bucketsim.scenario.routings import RoutingRow
from bucketsim.scenario.spec import KINDS, SHOPS, ScenarioSpec
from bucketsim.studies.design import StudySpec
from bucketsim.tables.columns import PLANNER_TABLES, TableSpec
from federates.fmu import FmuSpec
from federates.mrp.spec import MrpSpec
from federates.python import PythonSpec
from federates.sd.spec import SdSpec
from federates.shop.spec import ShopSpec
from federates.simpy_model import SimpySpec
from protocol.time import UNITS

Schema = dict[str, Any]

_DRAFT = "https://json-schema.org/draft/2020-12/schema"
_SPECS = {
    **dict.fromkeys(SHOPS, ShopSpec),
    "sd": SdSpec,
    "mrp": MrpSpec,
    "python": PythonSpec,
    "simpy": SimpySpec,
    "fmu": FmuSpec,
}
_TEXT, _LIST = {"type": "string"}, {"type": "array"}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def scenario_schema() -> Schema:
    models: list[Any] = [ScenarioSpec, TableSpec, RoutingRow, *dict.fromkeys(_SPECS.values())]
    defs = models_json_schema([(model, "validation") for model in models])[1]["$defs"]
    own = {name: definition.get("properties", {}) for name, definition in defs.items()}

    def widen(model: str, key: str, *others: Schema) -> None:
        """Add the short forms that the validators accept."""
        own[model][key] = {"anyOf": [own[model][key], *others]}

    own["MrpSpec"]["routings"] = {"type": "array", "items": _ref("RoutingRow")}
    tables = [("MrpSpec", table) for table in PLANNER_TABLES]
    for model, key in [*tables, ("ShopSpec", "releases"), ("ShopSpec", "initial")]:
        own[model][key]["items"] = {"anyOf": [own[model][key]["items"], _ref("TableSpec")]}
        widen(model, key, _TEXT, _ref("TableSpec"))
    own["BomRow"]["level"] = {}
    defs["BomRow"]["required"] = []
    own["TableSpec"]["columns"]["additionalProperties"]["anyOf"] += [_TEXT, _LIST]
    widen("TableSpec", "join", _ref("JoinSpec"))
    widen("ColumnSpec", "from", _TEXT)
    widen("ShopSpec", "stations", _TEXT, _ref("TableSpec"))
    widen("ScenarioSpec", "bucket", {"type": ["number", "string"]})
    widen("MemberSpec", "record", _TEXT)
    widen("SdSpec", "data", _TEXT)
    own["ScenarioSpec"]["time_unit"]["examples"] = list(UNITS)
    own["MemberSpec"]["kind"] = {"enum": list(KINDS)}
    del own["ShopSpec"]["own_streams"]
    for spec in set(_SPECS.values()):
        own[spec.__name__].update(own["MemberSpec"])
    defs["MemberSpec"]["allOf"] = [
        {"if": {"properties": {"kind": {"const": kind}}}, "then": _ref(spec.__name__)}
        for kind, spec in _SPECS.items()
    ]
    return {"$schema": _DRAFT, **defs.pop("ScenarioSpec"), "$defs": defs}


def study_schema() -> Schema:
    return {"$schema": _DRAFT, **StudySpec.model_json_schema()}
