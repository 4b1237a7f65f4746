"""A variant packed as a job, and the runs of it that a study's folder already holds."""

import hashlib
import json
import os
import re
from pathlib import Path

import msgpack

from bucketsim.results.files import writing
from bucketsim.running import examine
from bucketsim.scenario.federating import Loaded
from bucketsim.studies.design import Variant
from bucketsim.studies.pools import Task
from bucketsim.studies.worker import Outcome
from bucketsim.version import VERSION
from protocol.errors import BadInput


class Job:
    def __init__(self, variant: Variant, folder: Path) -> None:
        self._name = variant.name
        try:
            with variant.scenario._loaded() as loaded:
                examine(loaded.federation, loaded.code)
        except BadInput as error:
            raise BadInput(f'{error} (variant "{variant.name}")') from None
        self.objects = loaded.code.objects
        self._seed = next(iter(loaded.federation.members.values())).setup.seed
        federation, home = loaded.federation.model_dump(), Path(loaded.federation.folder)
        files = _code_files(loaded)
        root = Path(os.path.commonpath([home, *(file.parent for file in files)]))
        orders = {
            "version": VERSION,
            "folder": home.relative_to(root).as_posix(),
            "code": {file.relative_to(root).as_posix(): file.read_bytes() for file in files},
        }
        self._packed = msgpack.packb(orders | {"federation": federation})
        essence = orders | {"federation": federation | {"folder": "", "text": "", "title": ""}}
        # Named by content, so that an edited scenario is never answered with old runs.
        self._stem = folder / "runs" / hashlib.sha256(msgpack.packb(essence)).hexdigest()[:24]

    def task(self, replication: int) -> Task:
        seed = (self._seed + replication) % 2**63
        return Task(self._name, replication, seed, self._packed, self.objects)

    def stored(self, replication: int) -> Outcome | None:
        """Classes given in code may have changed unseen, so their runs are done again."""
        if self.objects:
            return None
        try:
            outcome: Outcome = json.loads(self._file(replication).read_bytes())
        except (OSError, ValueError):
            return None
        return outcome

    def store(self, replication: int, outcome: Outcome) -> None:
        self._stem.parent.mkdir(exist_ok=True)
        with writing(self._file(replication)) as file:
            json.dump(outcome, file)

    def _file(self, replication: int) -> Path:
        return self._stem.with_name(f"{self._stem.name}-{replication}.json")


def _code_files(loaded: Loaded) -> list[Path]:
    """The users' files that the scenario names, and the modules beside them that they import."""
    federation = loaded.federation
    configs = [
        member.setup.config for member in federation.members.values() if member.setup.kind != "sd"
    ]
    names = [federation.sizing.policy, *(c.get("class") or c.get("model") for c in configs)]
    written = (
        str(name) if str(name).endswith(".fmu") else str(name).rpartition(":")[0] for name in names
    )
    files = [loaded.code.path(name) for name in written if name.endswith((".py", ".fmu"))]
    for file in files:
        words = set(re.findall(rb"\w+", file.read_bytes())) if file.suffix == ".py" else set()
        beside = [each for each in file.parent.iterdir() if each.stem.encode() in words]
        found = [each for each in beside if each.suffix == ".py"]
        found += [
            f for each in beside if (each / "__init__.py").exists() for f in each.rglob("*.py")
        ]
        files += [each for each in found if each not in files]
    return sorted(set(files))
