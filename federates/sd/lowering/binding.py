"""From the expressions of a model tree to nodes: names become cells, and calls are written out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from federates.sd import tree
from federates.sd.lowering import builtins, nodes
from federates.sd.lowering.arrays import subscripts
from federates.sd.lowering.arrays.dimensions import Dimensions
from federates.sd.lowering.arrays.subscripts import Folding, Subscripts, locate
from federates.sd.lowering.builtins import BUILTINS, SOURCES, Builtin, OwnTerms, Terms
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import Node, Pick, Read, Region
from federates.sd.machine.header import NO_CURVE, Curve, DataCurve
from federates.sd.names import canonical, shown
from federates.sd.tree import Expression, Invalid, Macro, ModelTree, Name
from protocol.errors import suggest


@dataclass
class Globals:
    tree: ModelTree
    dimensions: Dimensions
    variables: dict[str, nodes.Storage]
    expand: Callable[[Macro, Sequence[Node], "Scope"], Sequence[Node]]
    """Writes a macro out, and gives its result and its further outputs."""


@dataclass(frozen=True)
class Scope:
    model: Globals
    site: CallSite
    own_axes: Sequence[nodes.Axis]
    folding: Folding | None = None
    locals: Mapping[str, Node] | None = None
    """Inside a macro, its parameters and variables."""
    macros: tuple[Macro, ...] = ()
    """Those that are being written out."""
    instead_of_own: Node | None = None

    def value(self, expression: Expression) -> Node:
        match expression:
            case tree.Numeral(number):
                return nodes.Constant(number)
            case Name():
                found = self._named(expression)
                if (cells := _cells_of(found)) and cells.storage.holds_curves:
                    raise Invalid(f'uses the lookup "{expression.text}" without an argument.')
                return found
            case tree.Operation(operator, operands):
                return self._invoke(BUILTINS["operator", operator][0], operands)[0]
            case tree.Call():
                return self._call(expression)
            case tree.Listed():
                return self._listed(expression)
        raise Invalid("has a text or a list of points where a number belongs.")

    def curve(self, expression: Expression, kind: str = "curve") -> Node:
        """The address of a lookup, or with the kind "data", of a data variable's series."""
        if isinstance(expression, tree.Points):
            return nodes.Constant(self.site.program.place_curve(expression))
        found = self._named(expression) if isinstance(expression, Name) else None
        cells = _cells_of(found)
        storage = cells and cells.storage
        if storage and not (storage.holds_curves and kind == "curve"):
            storage = storage.curve if kind == "curve" else storage.series
        if not (cells and storage):
            what = f'"{expression.text}"' if isinstance(expression, Name) else "an expression"
            raise Invalid(f"uses {what} as {'a lookup' if kind == 'curve' else 'data'}. It is not.")
        if isinstance(found, Pick):
            return Pick(cells.within(storage), found.distance, NO_CURVE)
        return cells.within(storage)

    @property
    def subscripts(self) -> Subscripts:
        is_vensim = self.model.tree.dialect == "vensim"
        rules = subscripts.VensimSubscripts if is_vensim else subscripts.XmileSubscripts
        return rules(
            self.model.dimensions, self.own_axes, self.folding, self.value, self.site.constant
        )

    def folded(self, spares_own: bool = False) -> "Scope":
        site = replace(self.site, axes=list(self.site.axes))
        return replace(self, site=site, folding=Folding(site.axes, spares_own=spares_own))

    def storage_of(self, name: Name) -> nodes.Storage | None:
        key, variables = canonical(name.text), self.model.variables
        if key == "self" and key not in variables and self.locals is None:
            return self.site.own.storage
        # Inside one of Vensim's macros, `x$` is the model's x.
        return variables.get(key.removesuffix("$") if self.macros else key) or variables.get(key)

    def _named(self, name: Name) -> Node:
        key = canonical(name.text)
        if self.locals is not None and (key in self.locals or key == "self"):
            if name.subscripts:
                raise Invalid(f'gives "{name.text}" subscripts, which a macro\'s variables lack.')
            found = self.locals.get(key, self.site.own)
        elif storage := self.storage_of(name):
            indices = self.subscripts.indices(name, storage)
            found = locate(storage, indices, self.model.tree.out_of_range)
        elif not name.subscripts and (number := self.subscripts.number(name)) is not None:
            return nodes.node(number)
        elif plain := self._builtin_without_arguments(key.removesuffix("$")):
            return self._invoke(plain, ())[0]
        else:
            known = (shown(each.name) for each in self.model.tree.definitions.values())
            raise Invalid(f'uses "{name.text}", which is not defined. {suggest(name.text, known)}')
        if self.instead_of_own and isinstance(found, Read) and found.is_at(self.site.own):
            return self.instead_of_own
        return found

    def _builtin_without_arguments(self, key: str) -> Builtin | None:
        overloads = builtins.overloads_of(self.model.tree.dialect, key)
        return next((each for each in overloads if each.counts[0] == 0), None)

    def _call(self, call: tree.Call) -> Node:
        name, arguments, dialect = call.function.text, call.arguments, self.model.tree.dialect
        overloads = builtins.overloads_of(dialect, canonical(name))
        if macro := self.model.tree.macros.get(canonical(name)):
            given = [self._named(a) if isinstance(a, Name) else self.value(a) for a in arguments]
            results = self.model.expand(macro, given, self)
        elif len(arguments) == 1 and self._is_lookup(call.function, bool(overloads)):
            results = self._invoke(BUILTINS["operator", "look up"][0], (call.function, *arguments))
        elif not overloads:
            known = [each.upper() for source, each in BUILTINS if source in SOURCES[dialect]]
            advice = suggest(name, known) if len(name) < 100 else ""
            advice = advice if advice.startswith("Did") else "Write it with other functions."
            raise Invalid(f"calls {name.upper()}, which is not supported. {advice}")
        else:
            count = len(arguments)
            fitting = [each for each in overloads if each.counts[0] <= count <= each.counts[1]]
            if not fitting:
                wanted = builtins.describe_counts(overloads)
                raise Invalid(f"calls {name.upper()} with {count} arguments. It takes {wanted}.")
            results = self._invoke(fitting[0], arguments)
        result, *further = results
        if len(call.outputs) > len(further):
            raise Invalid(f"wants {len(call.outputs)} outputs of {name}, which has {len(further)}.")
        for output, value in zip(call.outputs, further, strict=False):
            self._set_output(output, value)
        return result

    def _is_lookup(self, name: Name, has_namesake: bool) -> bool:
        local = _cells_of((self.locals or {}).get(canonical(name.text)))
        storage = local.storage if local else self.storage_of(name)
        return bool(storage and (storage.holds_curves or storage.curve or not has_namesake))

    def _set_output(self, output: Name, result: Node) -> None:
        storage = self.storage_of(output) if self.locals is None else None
        if storage and storage.dimensions and not output.subscripts:
            target: Node = self.site.own.within(storage)
        else:
            target = self._named(output)
        if not isinstance(target, Read) or len(target.strides) != len(self.site.own.strides):
            raise Invalid(f'has the output "{output.text}", which needs the same subscripts.')
        self.site.assign(self.site.program.equations, target, result)

    def _invoke(self, called: Builtin, arguments: Sequence[Expression]) -> Sequence[Node]:
        # Only the outermost call can be the variable's own stock.
        inner = self
        if self.site.is_whole:
            inner = replace(self, site=replace(self.site, is_whole=False))
        kinds = [each.annotation for each in called.parameters]
        kinds += kinds[-1:] * (len(arguments) - len(kinds))
        folded = inner.folded(OwnTerms in kinds) if Terms in kinds or OwnTerms in kinds else inner
        given = [inner._argument(*pair, folded) for pair in zip(kinds, arguments, strict=False)]
        if called.builds:
            results = called.function(self.site if called.is_level else inner.site, *given)
            return results if isinstance(results, tuple) else (results,)
        defaults = [nodes.node(each.default) for each in called.parameters[len(given) :]]
        context = [getattr(self.site, name) for name in called.context]
        return (nodes.Apply(called.function, (*given, *defaults, *context)),)

    def _argument(self, kind: Any, expression: Expression, folded: "Scope") -> Any:
        if kind in (Terms, OwnTerms):
            assert folded.folding
            return Terms(folded.value(expression), folded.site, folded.folding)
        if getattr(kind, "IS_UNREAD", False):  # as `arguments.Argument` is
            return kind(expression, self)
        if kind in (Curve, builtins.CurveNode, DataCurve, builtins.DataNode):
            return self.curve(expression, kind.__metadata__[0])
        if kind == builtins.Omissible and expression == tree.OMITTED:
            return nodes.Constant(np.nan)
        value = self.value(expression)
        return self.site.hold(value) if kind in (builtins.Reused, builtins.Reused | None) else value

    def _listed(self, listed: tree.Listed) -> Node:
        """XMILE's list of a stock's first values."""
        own = self.site.own.storage
        if len(listed.values) != own.size or not own.shape:
            raise Invalid(f"has {len(listed.values)} values for {own.size} elements.")
        storage = self.site.program.allocate(self.site.origin, own.size, Region.COMPUTED)
        storage.preset = np.array(listed.values, np.float64)
        return self.site.own.within(storage)


def is_level(expression: Expression, model: ModelTree) -> bool:
    """Whether an equation makes its variable a stock."""
    match expression:
        case tree.Operation(operator):
            return BUILTINS["operator", operator][0].is_level
        case tree.Call(Name(text)) if canonical(text) not in model.macros:
            return any(each.is_level for each in BUILTINS.get((model.dialect, canonical(text)), ()))
    return False


def _cells_of(found: Node | None) -> Read | None:
    return found.base if isinstance(found, Pick) else found if isinstance(found, Read) else None
