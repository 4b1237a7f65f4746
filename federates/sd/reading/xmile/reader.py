"""Reads an XMILE model (.xmile, or Stella's .stmx and .itmx) into a model tree."""

import math

from federates.sd import tree
from federates.sd.limits import MOST_MEMBERS
from federates.sd.names import canonical
from federates.sd.reading.xmile.modules import Documents, flatten, instances_in
from federates.sd.reading.xmile.stocks import connect_stocks
from federates.sd.reading.xmile.syntax import Tag, XmileFile, name_of
from federates.sd.reading.xmile.variables import VariableReader
from federates.sd.tree import Definition, Equation, ModelTree, Origin
from protocol.errors import BadInput

_TIME_AXIS = tree.TimeAxis("starttime", "stoptime", "dt", "saveper")
_METHODS = {"": "Euler", "euler": "Euler", "rk2": "Heun", "rk4": "RK4", "rk45": "RK4 Auto"}
_METHODS |= {"rk2 auto": "RK2 Auto", "rk4 auto": "RK4 Auto", "cycle time": "Euler"}


def read_xmile(documents: Documents) -> ModelTree:
    """The main file sets the time axis and the dialect for its modules too."""
    main = documents.main
    root, file = main.root, main.file
    specs = next(iter(root.findall("sim_specs") or root.findall("*/sim_specs")), None)
    if not main.models or specs is None:
        raise BadInput(f"{file} has no <model> or no <sim_specs>, so it is not XMILE.")
    _refuse_includes(main)
    for tag in root.iterfind("*/sim_specs"):
        if _time_axis(tag, file) != _time_axis(specs, file):
            origin = Origin(file, tag.sourceline, name_of(tag.getparent()))
            raise origin.refusal("has <sim_specs> of its own, which is not supported.")

    model = ModelTree("stella" if main.is_stella else "xmile", _TIME_AXIS)
    model.time_unit, model.dimensions = specs.get("time_units", ""), _dimensions(root, file)
    instances = instances_in(documents)
    for document in documents.opened.values():
        if document is not main:
            _adopt(document, main, model)
    readers = {name: VariableReader(each, model) for name, each in documents.opened.items()}
    _add_macros(documents, readers, model)
    model.definitions = connect_stocks(flatten(instances, readers), main.is_stella)
    _add_time_axis(specs, file, model)
    _read_options(root, specs, model)
    for document in documents.opened.values():
        _warn_of_imports(document, model)
    return model


def _refuse_includes(document: XmileFile) -> None:
    for include in document.root.iterfind("header/includes/include"):
        origin = Origin(document.file, include.sourceline, include.get("resource", ""))
        raise origin.refusal("is included, which is not supported. Copy it into the model.")


def _adopt(module: XmileFile, main: XmileFile, model: ModelTree) -> None:
    """Take in a module file's dimensions, and say where the main file overrules it."""
    _refuse_includes(module)
    for key, own in _dimensions(module.root, module.file).items():
        if model.dimensions.setdefault(key, own).members != own.members:
            model.warnings.append(
                f'{module.file}: its dimension "{own.name}" differs from the model\'s, '
                "which is used. Give them the same elements."
            )
    if sum(len(each.members) for each in model.dimensions.values()) > MOST_MEMBERS:
        raise BadInput(f"{module.file} takes the dimensions to over {MOST_MEMBERS:,} members.")
    if module.is_stella != main.is_stella:
        meanings = "Stella's" if main.is_stella else "the XMILE standard's"
        model.warnings.append(
            f"{module.file} was saved by another tool than {main.file}. "
            f"Its functions get {meanings} meanings, as that file's do."
        )


def _add_macros(documents: Documents, readers: dict[str, VariableReader], model: ModelTree) -> None:
    """Several files may each hold a copy of one macro."""
    wordings: dict[str, list[str]] = {}
    for file, document in documents.opened.items():
        for key, tag in {canonical(name_of(t)): t for t in document.root.iterfind("macro")}.items():
            macro, wording = _macro(tag, readers[file]), "".join(tag.itertext()).split()
            first = model.macros.setdefault(key, macro)
            if wordings.setdefault(key, wording) != wording:
                raise macro.origin.refusal(f"is another macro in {first.origin.file}. Rename one.")


def _dimensions(root: Tag, file: str) -> dict[str, tree.Dimension]:
    dimensions, room = {}, MOST_MEMBERS
    for tag in root.iterfind("dimensions/dim"):
        origin = Origin(file, tag.sourceline, name_of(tag))
        labels = [name_of(each) for each in tag.iter("elem")]
        size = tag.get("size", "1").strip()
        if not labels and not (size.isdecimal() and len(size) < 10):
            raise origin.refusal(f'has the size "{size:.20}". Give it a whole number.')
        if (room := room - (len(labels) or int(size))) < 0:
            raise origin.refusal(f"takes the model's dimensions to over {MOST_MEMBERS:,} members.")
        labels = labels or [str(number + 1) for number in range(int(size))]
        dimensions[canonical(origin.name)] = dimension = tree.Dimension(origin.name, labels)
        if not labels:
            raise origin.refusal("has no members.")
        if dimension.has_repeats:
            raise origin.refusal(f'has the member "{dimension.repeated}" twice.')
    for tag in root.iterfind("dimensions/dim"):
        source = dimensions[canonical(name_of(tag))]
        key = canonical(tag.findtext("isee-maps_to") or tag.get("isee-maps_to") or "")
        if key in dimensions and len(dimensions[key].members) == len(source.members):
            source.maps[key] = dict(zip(dimensions[key].members, source.members, strict=True))
    return dimensions


def _macro(tag: Tag, reader: VariableReader) -> tree.Macro:
    origin = Origin(reader.file, tag.sourceline, name_of(tag))
    parameters = [(each.text or "").strip() for each in tag.iterfind("parm")]
    with origin.blamed():
        result = reader.parse(tag.findtext("eqn") or "")
        defaults = [reader.parse(each.get("default")) for each in tag.iterfind("parm[@default]")]
    body = reader.read(tag, "", given={canonical(each) for each in parameters})
    for definition in body.definitions.values():
        if definition.dimensions:
            raise definition.origin.refusal("is an array inside a macro, which is not supported.")
    definitions = connect_stocks(body, reader.is_stella)
    return tree.Macro(origin, parameters, result, definitions, defaults=defaults)


def _time_axis(specs: Tag, file: str) -> tuple[float, float, float, float]:
    try:
        start, stop = float(specs.findtext("start")), float(specs.findtext("stop"))
        step = float(specs.findtext("dt", "1"))
        if specs.find("dt[@reciprocal='true']") is not None:
            step = 1 / step
        return start, stop, step, float(specs.get("isee-save_interval") or 0)
    except (TypeError, ValueError, ZeroDivisionError):
        raise BadInput(
            f"{file}:{specs.sourceline}: <sim_specs> needs numbers for start, stop and dt."
        ) from None


def _add_time_axis(specs: Tag, file: str, model: ModelTree) -> None:
    start, stop, step, save = _time_axis(specs, file)
    values: list[tree.Expression] = [tree.Numeral(start), tree.Numeral(stop), tree.Numeral(step)]
    values.append(tree.Numeral(save) if save else tree.Name("dt"))
    for key, value in zip(_TIME_AXIS, values, strict=True):
        origin = Origin(file, specs.sourceline, key.upper())
        own = model.definitions.get(key)
        if own and key != _TIME_AXIS.save:
            raise own.origin.refusal("is a name that XMILE keeps for itself. Rename it.")
        model.definitions[key] = own or Definition(origin, [Equation(origin, value)], dimensions=())


def _read_options(root: Tag, specs: Tag, model: ModelTree) -> None:
    # The methods after the first are for a tool that lacks it.
    methods = [canonical(each) for each in specs.get("method", "").split(",")]
    model.method = next((_METHODS[m] for m in methods if m in _METHODS), specs.get("method"))
    for arrays in root.iterfind("header/options/uses_arrays"):
        if arrays.get("invalid_index_value", "").lower() == "nan":
            model.out_of_range = math.nan


def _warn_of_imports(document: XmileFile, model: ModelTree) -> None:
    for link in document.root.iterfind("data/import"):
        if link.get("enabled", "true") != "false":
            place = f"{document.file}:{link.sourceline}"
            model.warnings.append(
                f'{place}: the import from "{link.get("resource")}" is not read. '
                "Put its constants under `parameters:`, and its series under `data:`."
            )
