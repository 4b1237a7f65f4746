"""`kind: sd`: a system dynamics model, and the files that it needs."""

import re
from contextlib import suppress
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from federates.interface.federate import Federate
from federates.interface.kind import Entry, UserCode
from federates.interface.stocks import FirstContents, HasStocks, Pipeline
from federates.sd.attachments import XMILE_SUFFIXES, attachments, module_files, module_spellings
from federates.sd.limits import make_room_for_nesting
from federates.sd.names import canonical
from federates.sd.spec import SdSpec
from federates.values.encodings import decode
from protocol.errors import BadInput, Unused, under
from protocol.messages import Ready, Setup
from protocol.time import is_whole_steps

if TYPE_CHECKING:
    from federates.sd.pipelines import Pipelines

_MODULE_MARK = re.compile(rb"(?:resource|url)\s*=")
_MOST_SPLITS = 4096


class SdKind(HasStocks):
    spec = SdSpec
    runs_alone = True

    def build(self, spec: SdSpec, setup: Setup, code: UserCode) -> Federate:
        from federates.sd.federate import SdFederate

        return SdFederate(spec)

    def for_bucket(self, spec: SdSpec, ready: Ready, written: int, tried: int) -> dict[str, Any]:
        """A time step that does not divide the bucket is split into as few parts as do."""
        steps = (ready.step / parts for parts in range(1, _MOST_SPLITS + 1) if ready.step)
        step = next((each for each in steps if is_whole_steps(tried, each)), ready.step)
        model_unit = next(iter(ready.outputs.values())).per
        if step == ready.step or not (step and model_unit):
            return {}
        name = "DT" if spec.model.lower().endswith(XMILE_SUFFIXES) else "TIME STEP"
        name = next((key for key in spec.parameters if canonical(key) == canonical(name)), name)
        return {f"parameters.{name}": step / model_unit}

    def gather(self, entry: Entry) -> None:
        spec: SdSpec = entry.spec
        for file in spec.data:
            entry.send_file(file, "data")
        model = entry.send_file(spec.model, "model")
        if spec.model.lower().endswith(XMILE_SUFFIXES):
            _send_modules(entry)
        elif b"GET" in model.replace(b"\0", b"").upper():
            beside = str(PurePath(spec.model.replace("\\", "/")).parent)
            for spellings in attachments(decode(model, spec.model, spec.encoding)):
                _send_first(entry, spellings, beside)
        if spec.decimal and entry.files.keys() == {spec.model}:
            entry.note_unused([Unused("decimal", None, "the model reads no file of data")])

    def pipeline(self, entry: Entry, name: str) -> Pipeline:
        return _pipelines(entry).named(name)

    def pipelines_into(self, entry: Entry, outflow: str) -> list[Pipeline]:
        return _pipelines(entry).into(outflow)

    def port_named(self, entry: Entry, written: str) -> str:
        variable = _pipelines(entry).find(written)
        return variable.name if variable else written

    def limits(self, entry: Entry, port: str) -> bool:
        if not entry.spec.model.lower().endswith(XMILE_SUFFIXES):
            return False
        flow = _pipelines(entry).find(port)
        return bool(flow and flow.definition.role == "flow" and flow.definition.driven)

    def contents(self, entry: Entry, pipeline: Pipeline) -> FirstContents:
        from federates.sd.running.contents import contents_at_start

        with under(*entry.at()):
            return contents_at_start(_pipelines(entry), pipeline, entry.spec, entry.first_setup())

    def hand_over(self, entry: Entry, pipeline: Pipeline) -> None:
        variables = map(_pipelines(entry).find, (pipeline.name, *pipeline.outflows))
        definitions = (variable.definition for variable in variables if variable)
        if conveyed := [each.name for each in definitions if not each.takes_links]:
            entry.amend(handed_over=[*entry.spec.handed_over, *conveyed])


def _pipelines(entry: Entry) -> "Pipelines":
    """A model is read this early only if its links may lose material."""
    from federates.sd.pipelines import Pipelines
    from federates.sd.reading.model import read_model

    if entry.studied is None:
        make_room_for_nesting()
        try:
            entry.studied = Pipelines(read_model(entry.spec, entry.files))
        except BadInput as error:
            raise BadInput(str(error), entry.at(*(error.at or ["model"]))) from None
    pipelines: Pipelines = entry.studied
    return pipelines


def _send_modules(entry: Entry) -> None:
    spec: SdSpec = entry.spec
    files = [spec.model]
    for file in files:
        if not _MODULE_MARK.search(entry.files[file].replace(b"\0", b"")):
            continue
        for written in module_files(decode(entry.files[file], file, spec.encoding)):
            found = _send_first(entry, module_spellings(written, file, spec.model))
            if found and found not in files:
                files.append(found)


def _send_first(entry: Entry, spellings: list[str], beside: str = "") -> str | None:
    for file in spellings:
        # It may be named in a comment. If not, the federate says who needs it.
        with suppress(BadInput):
            entry.send_file(file, "model", beside)
            return file
    return None
