"""Each federate's settings with its tables and model files read, ready to send to any host."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from bucketsim.scenario.sources import Sources
from bucketsim.scenario.spec import SHOPS, ScenarioSpec
from bucketsim.tables.columns import PLANNER_TABLES
from bucketsim.tables.reader import TableReader, is_file
from federates.decoding import decode
from federates.sd.spec import SdSpec, files_named
from protocol.errors import BadInput, under


class Members:
    def __init__(self, spec: ScenarioSpec, sources: Sources, unit: int) -> None:
        self.sources = sources
        self.unit = unit
        self.kinds = {name: member.kind for name, member in spec.federates.items()}
        self.shops = [name for name, kind in self.kinds.items() if kind in SHOPS]
        self.configs: dict[str, dict[str, Any]] = {}
        self.files: dict[str, dict[str, bytes]] = {}
        self._tables = TableReader(sources, spec.start, spec.horizon, unit)
        for name, member in spec.federates.items():
            self.configs[name] = self._config(name, member.model_extra or {})
            self.files[name] = self._model_files(name) if member.kind == "sd" else {}

    def separate_streams(self) -> None:
        """Streams go by station and product, so that cutting a shop in two changes no draw.

        Where two shops use one name, the later shop must then be told to draw its own.
        """
        used: set[str] = set()
        for config in (self.configs[name] for name in self.shops):
            stations, sources = config.get("stations"), config.get("sources")
            names = set(stations) if isinstance(stations, dict) else set()
            for source in sources if isinstance(sources, list) else ():
                names |= {str(source.get("product"))} if isinstance(source, dict) else set()
            if names & used:
                config["own_streams"] = sorted(names & used)
            used |= names

    def _config(self, name: str, written: dict[str, Any]) -> dict[str, Any]:
        tables: tuple[str, ...] = PLANNER_TABLES if self.kinds[name] == "mrp" else ()
        tables = ("releases", "initial") if name in self.shops else tables
        config: dict[str, Any] = {}
        for key, value in written.items():
            at = ("federates", name, key)
            if key in tables:
                config[key] = self._tables.read(key, value, at)
            elif key == "stations" and name in self.shops and is_file(value):
                config[key] = self._stations(self._tables.read(key, value, at), name)
            elif (
                key in ("stations", "products")
                and name in self.shops
                and not isinstance(value, Mapping)
            ):
                raise BadInput(f"{key} must be a mapping by name, such as {{saw: {{}}}}.", at)
            else:
                config[key] = self.sources.plain(value, at)
        return config

    def _stations(self, rows: list[dict[str, Any]], shop: str) -> dict[str, Any]:
        stations = {}
        for place, row in enumerate(rows):
            if (name := row.pop("station", None)) is None or name in stations:
                problem = "each row needs a station of its own. Correct this one."
                raise BadInput(problem, ("federates", shop, "stations", place))
            stations[name] = row
        return dict(sorted(stations.items()))

    def _model_files(self, name: str) -> dict[str, bytes]:
        at = ("federates", name)
        with under(*at):
            spec = SdSpec.read(self.configs[name], self.unit)
        files = {file: self.sources.read(file, (*at, "data")) for file in spec.data}
        files[spec.model] = model = self.sources.read(spec.model, (*at, "model"))
        beside = str(PurePath(spec.model.replace("\\", "/")).parent)
        if b"GET" in model.replace(b"\0", b"").upper():
            for file in files_named(decode(model, spec.model, spec.encoding)):
                try:
                    files[file] = self.sources.read(file, (*at, "model"), beside)
                except BadInput:
                    continue  # it may be named in a comment; if not, the federate says who needs it
        return files
