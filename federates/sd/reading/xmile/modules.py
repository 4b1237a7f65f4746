"""Writes XMILE's modules out as one model, whose variables have names such as `sales.backlog`."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from federates.sd import tree
from federates.sd.attachments import module_spellings
from federates.sd.limits import MOST_EQUATIONS, MOST_NESTING
from federates.sd.names import canonical
from federates.sd.reading.xmile.syntax import Tag, XmileFile, dotted, name_of, parse_document
from federates.sd.reading.xmile.variables import Section, VariableReader, variable_tags
from federates.sd.tree import Definition, Expression, Invalid, Name, Origin
from protocol.errors import suggest

_MODULES = "variables[1]//module"


class Documents:
    """A model's file, and those that its modules are kept in."""

    def __init__(
        self, file: str, text: str, at_hand: Collection[str], text_of: Callable[[str], str]
    ) -> None:
        self.main = XmileFile(file, parse_document(text, file))
        self.opened = {file: self.main}
        self._at_hand, self._text_of = at_hand, text_of

    def model_of(self, module: Tag, document: XmileFile) -> tuple[XmileFile, Tag]:
        wanted = name_of(module, "simlin-model_name") or name_of(module, "model_name")
        key = canonical(wanted or name_of(module))
        model = document.models.get(key)
        if model is not None and model.find("variables") is not None:
            return document, model
        # The module names the file, or an empty <model> does.
        holders = [module] if model is None else [module, model]
        named = (holder.get(attribute) for holder in holders for attribute in ("resource", "url"))
        if written := next(filter(None, named), None):
            document = self._open(written, document)
            return document, document.models.get(key, document.top_model())
        if model is None:
            raise Invalid("is a module whose model is not in this file. Save it inside.")
        return document, model

    def _open(self, written: str, naming: XmileFile) -> XmileFile:
        spellings = module_spellings(written, naming.file, self.main.file)
        if not spellings:
            raise Invalid(f'is kept in "{written}", which is no .itmx, .stmx or .xmile file.')
        file = next((each for each in spellings if each in self._at_hand), None)
        if file is None:
            raise Invalid(
                f'is kept in "{written}", which was not found. Put it at {spellings[-1]}.'
            )
        if file not in self.opened:
            self.opened[file] = XmileFile(file, parse_document(self._text_of(file), file))
        if not self.opened[file].models:
            raise Invalid(f"is kept in {file}, which has no <model>.")
        return self.opened[file]


class Instance(NamedTuple):
    document: XmileFile
    model: Tag
    path: tuple[str, ...]
    top: tuple[str, ...]
    """Where a name such as `.price` begins: a whole model that serves as a module keeps its own."""

    @property
    def prefix(self) -> str:
        return "".join(f"{name}." for name in self.path)


def flatten(instances: list[Instance], readers: Mapping[str, VariableReader]) -> Section:
    """Each file has its own reader."""
    tags = {
        canonical(each.prefix + name_of(tag)): (each.prefix + name_of(tag), tag, each.document.file)
        for each in instances
        for tag in variable_tags(each.model)
    }
    reader = readers[instances[0].document.file]
    members = {member for each in reader.dimensions.values() for member in each.members}
    graphs = {key for key, (_, tag, _) in tags.items() if next(tag.iter("gf"), None) is not None}
    names = {key: name for key, (name, _, _) in tags.items()}
    namespace = _Namespace(names, members, graphs, {each.path: each.top for each in instances})
    sources = dict(_connections(instances, namespace))

    whole = Section()
    for instance in instances:
        section = readers[instance.document.file].read(instance.model, instance.prefix, sources)
        for definition in section.definitions.values():
            for equation in definition.equations:
                equation.expression = namespace.qualify(equation.expression, instance.path)
            whole.add(definition)
        whole.stocks |= section.stocks
        whole.flows |= section.flows
    for key, source in sources.items():
        name, tag, file = tags[key]
        origin = Origin(file, tag.sourceline, name)
        with origin.blamed():
            dimensions = reader.dimensions_of(tag)
        equation = tree.Equation(origin, Name(source), ["*"] * len(dimensions))
        whole.add(Definition(origin, [equation], (tag.findtext("units") or "").strip(), dimensions))
    for key in sources:  # a graphical function can be looked up through an input too
        graph = whole.definitions.get(canonical(sources[key]))
        if graph and graph.dimensions == whole.definitions[key].dimensions:
            whole.definitions[key].curve = graph.curve
    return whole


def instances_in(documents: Documents) -> list[Instance]:
    """The main model, and each module within it."""
    main = documents.main
    instances, size = [Instance(main, main.top_model(), (), ())], 0
    for instance in instances:
        for module in instance.model.findall(_MODULES):
            name = name_of(module)
            origin = Origin(instance.document.file, module.sourceline, instance.prefix + name)
            if module.find("dimensions/dim") is not None:
                raise origin.refusal("is an array of modules, which is not supported.")
            with origin.blamed():
                document, model = documents.model_of(module, instance.document)
            size += 1 + len(variable_tags(model))
            if len(instance.path) >= MOST_NESTING:
                raise origin._replace(name=name).refusal("is a module inside itself.")
            if size > MOST_EQUATIONS:
                raise origin.refusal(f"takes the model to over {MOST_EQUATIONS:,} equations.")
            path = (*instance.path, name)
            top = instance.top if name_of(model) else path
            instances.append(Instance(document, model, path, top))
    return instances


def _connections(instances: list[Instance], namespace: "_Namespace") -> Iterator[tuple[str, str]]:
    """Each input's key, and the name of the variable that it stands for."""
    for instance in instances:
        file = instance.document.file
        for module in instance.model.findall(_MODULES):
            inside = (*instance.path, name_of(module))
            # Stella writes each twice, and its second form is the one for nested modules.
            for link in module.findall("connect2") or module.findall("connect"):
                to, source = dotted(link.get("to", "")), dotted(link.get("from", ""))
                own_first = (instance.path, inside) if "." in to else (inside, instance.path)
                target = next(filter(None, (namespace.find(to, path) for path in own_first)), None)
                found = namespace.find(source, instance.path)
                if not (target and found):
                    origin = Origin(file, link.sourceline, instance.prefix + name_of(module))
                    lost = source if target else to
                    advice = suggest(lost, namespace.names.values())
                    raise origin.refusal(f'connects "{lost}", which is not defined. {advice}')
                yield canonical(target), found


class _Namespace(NamedTuple):
    names: dict[str, str]
    members: set[str]
    graphs: set[str]
    tops: Mapping[tuple[str, ...], tuple[str, ...]]

    def find(self, name: str, path: tuple[str, ...]) -> str | None:
        """A name is its own module's. A qualified one may also begin in a module further out."""
        if name.startswith("."):
            paths, name = [self.tops[path], path[:-1]], name[1:]
        else:
            depths = range(len(path), -1, -1) if "." in name else [len(path)]
            paths = [path[:depth] for depth in depths]
        keys = (canonical(".".join((*each, name))) for each in paths)
        return next((self.names[key] for key in keys if key in self.names), None)

    def qualify(self, expression: Expression, path: tuple[str, ...]) -> Expression:
        def each(expressions: tuple[Expression, ...]) -> tuple[Expression, ...]:
            return tuple(self.qualify(inner, path) for inner in expressions)

        def subscript(written: Expression) -> Expression:
            is_member = isinstance(written, Name) and canonical(written.text) in self.members
            return written if is_member else self.qualify(written, path)

        match expression:
            case Name(text, subscripts, across=False):
                return Name(self.find(text, path) or text, tuple(map(subscript, subscripts)))
            case tree.Span(bounds):
                return tree.Span(tuple(map(subscript, bounds)))
            case tree.Operation(operator, operands):
                return tree.Operation(operator, each(operands))
            case tree.Call(Name(text, subscripts), arguments):
                # A variable may have a function's name, and is called only if it has a graph.
                found = self.find(text, path) or ""
                called = found if canonical(found) in self.graphs else text
                return tree.Call(Name(called, tuple(map(subscript, subscripts))), each(arguments))
        return expression
