"""A model with all its data, as a scenario names them."""

from collections.abc import Mapping

from federates.sd.attachments import XMILE_SUFFIXES, tags
from federates.sd.limits import MOST_BYTES
from federates.sd.reading.data import supply_data
from federates.sd.reading.spreadsheets import Spreadsheets
from federates.sd.spec import SdSpec
from federates.sd.tree import ModelTree
from federates.values.encodings import decode
from protocol.errors import BadInput


def read_model(spec: SdSpec, files: Mapping[str, bytes]) -> ModelTree:
    """Read a Vensim or XMILE model, and its data, from the files that were sent."""
    file = spec.model
    if not file.lower().endswith((".mdl", *XMILE_SUFFIXES)):
        raise BadInput(f"{file}: a model must be a .mdl, .xmile, .stmx or .itmx file.")

    def text_of(name: str) -> str:
        if len(files[name]) > MOST_BYTES:
            raise BadInput(f"{name} is over {MOST_BYTES >> 20} MiB. Move its data to other files.")
        # Hidden variables have a NUL in their names, so that a model cannot use them.
        return decode(files[name], name, spec.encoding).replace("\0", "")

    text = text_of(file)
    spreadsheets = Spreadsheets(files, tags(text), spec.decimal)
    if file.lower().endswith(XMILE_SUFFIXES):
        from federates.sd.reading.xmile.modules import Documents
        from federates.sd.reading.xmile.reader import read_xmile

        tree = read_xmile(Documents(file, text, files, text_of))
    else:
        from federates.sd.reading.vensim.reader import read_vensim

        tree = read_vensim(text, file, spreadsheets)
    tree.warnings += [*spreadsheets.warnings, *spreadsheets.notes()]
    data = {name: files[name] for name in spec.data if name not in spreadsheets.used}
    supply_data(tree, data, spec.decimal)
    return tree
