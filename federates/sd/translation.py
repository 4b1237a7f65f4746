"""Translates a model to Python once, into the cache. Nothing is written beside the model."""

import hashlib
import importlib.metadata
import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel

from federates.cache import cache_folder
from federates.decoding import decode
from federates.sd.source import ParsedModel, canonical
from federates.sd.spec import SdSpec
from protocol.errors import BadInput

MODEL_TYPES = (".mdl", ".xmile", ".stmx", ".xml")


class Variable(BaseModel):
    name: str
    units: str
    role: str
    driven: str
    """The token of the variable that a link into this one replaces."""


class Translation(BaseModel):
    folder: Path = Path()
    variables: dict[str, Variable]
    """By token."""
    names: dict[str, str]
    time_unit: str
    method: str
    fixed_delays_only: bool

    def restore_names(self, text: str) -> str:
        return restore_names(text, self.names)


def restore_names(text: str, names: Mapping[str, str]) -> str:
    """A message of PySD's in the model's own words."""
    text = re.sub(r"\b(?:_[a-z_]+_)?([vsf]\d+)\w*", lambda m: names.get(m[1], m[0]), text)
    return " ".join(text.split())


def translate(spec: SdSpec, files: Mapping[str, bytes]) -> Translation:
    settings = importlib.metadata.version("pysd"), spec.model, spec.data, spec.encoding
    digest = hashlib.sha256(repr(settings).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    for name, data in sorted(files.items()):
        digest.update(f"{name}\0{len(data)}\0".encode() + data)
    folder = cache_folder() / f"model-{digest.hexdigest()[:24]}"
    if not (folder / "model.json").exists():
        workshop = Path(tempfile.mkdtemp(dir=cache_folder()))
        try:
            (workshop / "model.json").write_bytes(
                _build(spec, files, workshop).model_dump_json().encode()
            )
            workshop.rename(folder)
        except OSError:
            if not folder.exists():  # otherwise another process got there first
                raise
        finally:
            shutil.rmtree(workshop, ignore_errors=True)
    return Translation(**json.loads((folder / "model.json").read_bytes()) | {"folder": folder})


def _build(spec: SdSpec, files: Mapping[str, bytes], workshop: Path) -> Translation:
    import numpy as np
    from pysd.builders.python.python_model_builder import ModelBuilder
    from pysd.translators.structures.abstract_model import AbstractModel

    from federates.sd.roles import find_roles
    from federates.sd.tokens import Tokens

    with warnings.catch_warnings(action="ignore"):
        source = _read(spec, files, workshop)
    roles = find_roles(source)
    written = [(e.name, e.units) for section in source.sections for e in section.elements]
    tokens = Tokens(source, files, workshop)
    # PySD prints lookups with numpy, which would round them to eight digits.
    with warnings.catch_warnings(action="ignore"), np.printoptions(precision=17):
        try:
            tokens.replace()
            for name, _ in written:
                tokens.names[tokens.variables[canonical(name)]] = _display(name)
            ModelBuilder(AbstractModel(workshop, tuple(source.sections))).build_model()
        except BadInput:
            raise
        except Exception as error:
            problem = restore_names(f"{type(error).__name__}: {error}", tokens.names)
            raise BadInput(
                f"{_culprit(error, tokens.names)} cannot be translated: {problem:.300}"
            ) from None
    variables = {
        tokens.variables[key]: Variable(
            name=_display(name),
            units=units,
            role=roles[key],
            driven=tokens.variables[source.drives.get(key, key)],
        )
        for name, units in reversed(written)
        if (key := canonical(name)) in roles
    }
    return Translation(
        variables=dict(reversed(variables.items())),
        names=tokens.names,
        time_unit=source.time_unit,
        method=source.method,
        fixed_delays_only=source.fixed_delays_only,
    )


def _read(spec: SdSpec, files: Mapping[str, bytes], workshop: Path) -> ParsedModel:
    from federates.sd import data, vensim, xmile

    if not spec.model.lower().endswith(MODEL_TYPES):
        raise BadInput("a model must be a .mdl, .xmile or .stmx file. Save it as one.")
    text = decode(files[spec.model], spec.model, spec.encoding)
    if not spec.model.lower().endswith(".mdl"):
        return xmile.read(text)
    source = vensim.read(text, workshop)
    defined = {canonical(element.name) for element in source.sections[0].elements}
    if missing := [name.upper() for name in source.controls if name not in defined]:
        raise BadInput(f"it does not define {missing[0]}. Is the file cut off?")
    data.supply_data(source.sections[0], {name: decode(files[name], name) for name in spec.data})
    return source


def _display(name: str) -> str:
    name = name.partition("\0")[0]
    return name[1:-1].replace('\\"', '"') if name.startswith('"') else name


def _culprit(error: BaseException, names: Mapping[str, str]) -> str:
    """The variable that PySD's builder was working on."""
    frame, found = error.__traceback__, "it"
    while frame:
        if (token := getattr(frame.tb_frame.f_locals.get("self"), "identifier", "")) in names:
            found = f'"{names[token]}"'
        frame = frame.tb_next
    return found
