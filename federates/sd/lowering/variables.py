"""Lowers a model tree: each variable gets its cells, and each equation its assignments."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import federates.sd.functions  # noqa: F401 (declares the builtins)
from federates.sd import tree
from federates.sd.limits import MOST_NESTING
from federates.sd.lowering import nodes
from federates.sd.lowering.arrays.dimensions import Dimensions
from federates.sd.lowering.arrays.elements import Coverage
from federates.sd.lowering.binding import Globals, Scope, is_level
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.constants import Constants
from federates.sd.lowering.nodes import Node, Pick, Read, Region, Storage
from federates.sd.lowering.program import Assignment, Program, ReadOnce, header_cell
from federates.sd.machine import header
from federates.sd.names import canonical
from federates.sd.tree import Definition, Equation, Invalid, Listed, ModelTree, Points


class Lowering:
    """This turns a model tree into a program, by `declare` and then `define`."""

    def __init__(self, model: ModelTree, overridden: Collection[str] = ()) -> None:
        """Parameters or links replace the variables whose keys are `overridden`."""
        self.program = Program()
        self.variables: dict[str, Storage] = {}
        self._tree, self._overridden = model, overridden
        self._model = Globals(model, Dimensions(model.dimensions), self.variables, self._expand)
        self._pending: dict[Storage, list[tuple[Definition, Equation, Coverage]]] = {}
        self.constants = Constants(self._writers)
        self._draft = Program()
        """Takes the equations that `constants` looks at, which may be before their turn."""
        self._drafted: set[Storage] = set()

    def declare(self) -> None:
        """Give every variable its cells, and fill in those that are plain numbers."""
        for key, definition in self._tree.definitions.items():
            with definition.origin.blamed():
                dimensions = self._dimensions(definition)
                size = math.prod(len(each.members) for each in dimensions)
                storage = self.program.allocate(definition.origin, size, self._region(definition))
                storage.dimensions, storage.remedy = dimensions, definition.remedy
                storage.has_blank_cells = definition.has_blank_cells
                storage.defined = np.zeros(size, np.bool_)
                self.variables[key] = self._furnished(storage, definition)
            for equation in definition.equations:
                with equation.origin.blamed():
                    self._claim(storage, definition, equation)
        for key, definition in self._tree.definitions.items():
            self.variables[key].curve = self.variables.get(canonical(definition.curve))

    def define(self) -> None:
        start, _, step, save = (Read(self.variables[key]) for key in self._tree.time_axis)
        for cells in (start, step, save):
            if cells.storage.dimensions or cells.storage.holds_curves:
                raise cells.storage.origin.refusal("must be one number.")
        for storage in self._pending:
            self._lower(storage, self.program)
        self._set_clock(start, step, save)

    def _lower(self, storage: Storage, program: Program) -> None:
        step = Read(self.variables[self._tree.time_axis.step])
        for definition, equation, coverage in self._pending[storage]:
            stream = canonical(definition.stream or definition.name)
            names = stream, *map(canonical, equation.subscripts)
            for axes, own in coverage.parts():
                site = CallSite(program, self.constants, equation.origin, axes, own, step, names)
                with equation.origin.blamed():
                    self._define(definition, equation, Scope(self._model, site, tuple(axes)))

    def _writers(self, storage: Storage) -> list[Assignment]:
        if storage in self._pending and storage not in self._drafted:
            self._drafted.add(storage)
            self._lower(storage, self._draft)
        return self._draft.writers.get(storage) or self.program.writers.get(storage, [])

    def _dimensions(self, definition: Definition) -> Sequence[tree.Dimension]:
        if definition.dimensions is not None:
            return definition.dimensions
        written = [equation.subscripts for equation in definition.equations]
        if len(set(map(len, written))) > 1:
            raise Invalid("has more subscripts in one equation than in another.")
        return [self._model.dimensions.family(each) for each in zip(*written, strict=True)]

    def _region(self, definition: Definition) -> Region:
        is_stock = any(is_level(each.expression, self._tree) for each in definition.equations)
        return Region.STOCK if is_stock and not definition.is_lookup else Region.COMPUTED

    def _furnished(self, storage: Storage, definition: Definition) -> Storage:
        storage.holds_curves = definition.is_lookup
        storage.preset = np.full(storage.size, header.NO_CURVE if definition.is_lookup else np.nan)
        if storage.region is Region.STOCK:
            storage.preset[:] = 0
        if any(each.is_data for each in definition.equations) and not definition.is_lookup:
            storage.series = self.program.allocate(storage.origin, storage.size, Region.COMPUTED)
            storage.series.preset = np.full(storage.size, float(header.NO_CURVE))
            storage.is_raw = definition.between is tree.Between.RAW
            storage.is_all_data = all(each.is_data for each in definition.equations)
            storage.is_all_data &= canonical(definition.name) not in self._overridden
        return storage

    def _claim(self, storage: Storage, definition: Definition, equation: Equation) -> None:
        assert storage.defined is not None
        is_vensim = self._tree.dialect == "vensim"
        coverage = Coverage(equation, storage, self._model.dimensions, is_vensim)
        elements, kept = coverage.elements()
        values = self._literals(definition, equation, kept)
        holder = storage.series if equation.is_data and storage.series else storage
        if values is not None:
            kept &= ~np.isnan(values)
            assert holder.preset is not None
            holder.preset[elements[kept]] = values[kept]
        if values is None or holder is not storage:
            self._pending.setdefault(storage, []).append((definition, equation, coverage))
        if len(twice := elements[kept & storage.defined[elements]]):
            element = f" for {storage.label(int(twice[0]))}" if storage.dimensions else ""
            raise Invalid(f"has a second equation{element}. Remove one.")
        storage.defined[elements[kept]] = True

    def _literals(
        self, definition: Definition, equation: Equation, kept: NDArray[np.bool_]
    ) -> NDArray[np.float64] | None:
        """For each element its number or its curve's address, if there is nothing to compute."""
        written = equation.expression
        given: Sequence[float | Points | None]
        match written:
            case Listed(values):
                given = values
            case tree.Numeral(number) if not equation.is_data:
                given = [number]
            case Points():
                given = [written]
            case _ if definition.is_lookup:
                raise Invalid("is a lookup, and needs points.")
            case _:
                return None
        wants_curves = definition.is_lookup or equation.is_data
        if any(isinstance(each, Points) != wants_curves for each in given if each is not None):
            if definition.is_lookup or not equation.is_data:
                raise Invalid("is a lookup in one equation, and a number in another.")
            given = [Points([(0, each)]) if isinstance(each, float) else each for each in given]
        numbers = np.array([self._number(each, definition) for each in given], np.float64)
        if len(numbers) in (1, len(kept)):
            return np.broadcast_to(numbers, kept.shape)
        if len(numbers) != kept.sum():
            raise Invalid(f"has {len(numbers)} values for {kept.sum()} elements.")
        spread = np.full(len(kept), np.nan)
        spread[kept] = numbers
        return spread

    def _number(self, given: float | Points | None, definition: Definition) -> float:
        if isinstance(given, Points):
            between = given.between or definition.between
            return self.program.place_curve(Points(given.pairs, between))
        return math.nan if given is None else given

    def _define(self, definition: Definition, equation: Equation, scope: Scope) -> None:
        site, written = scope.site, equation.expression
        if isinstance(written, tree.SetByCall):
            return
        if equation.is_data:
            between = tree.Numeral(definition.between)
            derived = () if isinstance(written, Listed) else (written, between)
            written = tree.operation("derived data" if derived else "data", *derived)
        site.is_whole = site.own.storage.region is Region.STOCK and is_level(written, self._tree)
        value = scope.value(written)
        if not site.is_whole:
            site.assign(site.program.equations, site.own, value)

    def _expand(self, macro: tree.Macro, given: Sequence[Node], caller: Scope) -> list[Node]:
        """Each call has variables of its own, with an element for each of the caller's."""
        name, site = macro.origin.name, caller.site
        if any(macro is each for each in caller.macros) or len(caller.macros) > MOST_NESTING:
            raise Invalid(f"calls {name}, a macro that calls itself. That is not supported.")
        lacking = len(macro.parameters) - len(given)
        if not 0 <= lacking <= len(macro.defaults):
            raise Invalid(f"calls {name} with {len(given)} arguments, not {len(macro.parameters)}.")
        names: dict[str, Node] = {}
        inside = Scope(self._model, site, (), locals=names, macros=(*caller.macros, macro))
        defaults: list[tree.Expression] = macro.defaults[len(macro.defaults) - lacking :]
        for place, parameter in enumerate(macro.parameters):
            value = given[place] if place < len(given) else inside.value(defaults.pop(0))
            names[canonical(parameter)] = value if isinstance(value, Pick) else site.hold(value)
        own = {key: self._local(each, site) for key, each in macro.definitions.items()}
        names |= own
        for key, definition in macro.definitions.items():
            if definition.curve:
                own[key].storage.curve = own[canonical(definition.curve)].storage
        for key, definition in macro.definitions.items():
            equation = definition.equations[0]
            origin = site.origin._replace(line=equation.origin.line)
            here = replace(site, origin=origin, own=own[key], axes=list(site.axes))
            if not definition.is_lookup:
                with origin.blamed():
                    self._define(definition, equation, replace(inside, site=here))
        outputs = [tree.Name(each) for each in macro.outputs]
        return [site.hold(inside.value(each)) for each in (macro.result, *outputs)]

    def _local(self, definition: Definition, site: CallSite) -> Read:
        equation, *others = definition.equations
        if others:
            raise others[0].origin.refusal("has a second equation. Remove one.")
        cells = site.allocate(self._region(definition))
        self._furnished(cells.storage, definition)
        written = equation.expression
        if definition.is_lookup or (equation.is_data and isinstance(written, Listed)):
            with equation.origin.blamed():
                values = self._literals(definition, equation, np.ones(1, np.bool_))
            holder = cells.storage.series or cells.storage
            assert values is not None and holder.preset is not None
            holder.preset[:] = np.nan_to_num(values[0], nan=header.NO_CURVE)
        return cells

    def _set_clock(self, start: Read, step: Read, save: Read) -> None:
        """Time begins at the model's start, whose own equation may ask for the time."""
        program, origin = self.program, start.storage.origin

        def at_zero(read: Read) -> Node:
            return nodes.ZERO if read.storage.region is Region.HEADER else read

        for assignment in program.equations:
            if assignment.target.storage is start.storage:
                initial = nodes.rewritten(assignment.value, at_zero)
                assignment.value = nodes.Initially(assignment.value, initial)
        program.read_once.append(ReadOnce(origin, "value", start))
        for cell in (program.start, program.time, program.now):
            program.initials.append(Assignment(origin, (), cell, start))
        for address, value in ((header.DT, step), (header.SAVEPER, save)):
            program.equations.append(Assignment(origin, (), header_cell(address), value))
