"""Writes XMILE's conveyors as equations over a belt, which `functions/conveyors.py` runs."""

from federates.sd.reading.xmile.flows import limit_flow, redefine, set_aside, total
from federates.sd.reading.xmile.variables import FlowOptions, Section
from federates.sd.tree import Expression, Listed, Name, Numeral, Operation, operation


def lay_conveyors(section: Section) -> None:
    conveyors = [_Conveyor(key, section) for key, links in section.stocks.items() if links.conveyor]
    upstream = {flow: conveyor for conveyor in conveyors for flow in conveyor.outflows}
    for conveyor in conveyors:
        conveyor.limit_inflows(upstream)
        conveyor.load(upstream)


class _Conveyor:
    def __init__(self, key: str, section: Section) -> None:
        self._key, self._section = key, section
        self._stock, self._links = section.definitions[key], section.stocks[key]
        self._settings = self._links.conveyor or {}
        self.outflows = self._links.outflows
        self._arrest: Expression = self._settings.get("arrest", Numeral(0))
        exits = [flow for flow in self.outflows if not self._options(flow).is_leak]
        self.leaks = [flow for flow in self.outflows if flow not in exits[:1]]
        self._check(exits)

        transit: Expression = self._settings["len"]
        if "sample" in self._settings:
            transit = operation("sample", self._settings["sample"], transit, transit)
        self._transit = section.add_hidden(self._stock, "transit", transit)
        self._zones: list[Expression] = []
        for flow in self.leaks:
            fraction = set_aside(section, section.definitions[flow], "fraction")
            self._zones += [fraction, *map(Numeral, self._options(flow).zone)]
        self._belt = self._open_belt()
        contents = operation("conveyor contents", self._belt)
        if initial := self._stock.driven:  # its leaks may depend on it from the start
            contents = operation("active initial", contents, Name(initial))
        redefine(self._stock, contents)
        for flow in self.leaks:
            redefine(section.definitions[flow], self._on_belt("conveyor leak", up_to=flow))
        redefine(section.definitions[exits[0]], self._on_belt("conveyor exit"))
        for flow in self.outflows:
            section.definitions[flow].takes_links = False
        self._stock.takes_links = False

    def limit_inflows(self, upstream: "dict[str, _Conveyor]") -> None:
        """Inflows are admitted in their order. What another conveyor delivers cannot be held."""
        delivered = [flow for flow in self._links.inflows if flow in upstream]
        admitted: list[Expression] = []
        for flow in self._links.inflows:
            if flow in upstream:
                if "arrest" in self._settings:
                    raise self._stock.origin.refusal(
                        "can be arrested and is fed by a conveyor, which is not supported."
                    )
                continue
            most: Expression = operation("if", self._arrest, Numeral(0), Numeral(float("inf")))
            if capacity := self._settings.get("capacity"):
                free = operation("+", capacity, operation("-", Name(self._key)))
                room = [operation("/", free, Name("dt")), *map(total, self.outflows)]
                room += [operation("-", total(each)) for each in delivered]
                most = operation("smaller", most, Operation("+", (*room, *admitted)))
            if limit := self._settings.get("in_limit"):
                most = operation("smaller", most, Operation("+", (limit, *admitted)))
            if flow in self._section.definitions:
                if self._settings.keys() & {"arrest", "capacity", "in_limit"}:
                    limit_flow(self._section, flow, self._key, most)
                definition = self._section.definitions[flow]
                wish = set_aside(self._section, definition, f"into {self._key}")
                redefine(definition, operation("larger", wish, Numeral(0)))
            admitted.append(operation("-", total(flow)))

    def load(self, upstream: "dict[str, _Conveyor]") -> None:
        actions = [self._on_belt("conveyor move")]
        for flow in self._links.inflows:
            spread, source = self._options(flow).spread, upstream.get(flow)
            if spread == "source" and source and flow in source.leaks:
                if source._stock.dimensions != self._stock.dimensions:
                    raise self._stock.origin.refusal("takes a leak from other dimensions.")
                leak = source._on_belt("", up_to=flow).operands
                actions.append(operation("load as leaked", self._belt, self._transit, *leak))
            else:
                way = "load at beginning" if spread in ("beginning", "source") else f"load {spread}"
                actions.append(operation(way, self._belt, self._transit, total(flow)))
        self._section.add_hidden(self._stock, "actions", Operation("+", tuple(actions)))

    def _options(self, flow: str) -> FlowOptions:
        return self._section.flows.get(flow) or FlowOptions()

    def _check(self, exits: list[str]) -> None:
        refuse, definitions = self._stock.origin.refusal, self._section.definitions
        if not exits:
            raise refuse("is a conveyor without an outflow at its end. Give it one.")
        for flow in self.outflows:
            if flow not in definitions or definitions[flow].dimensions != self._stock.dimensions:
                raise refuse(f'is a conveyor, so its outflow "{flow}" needs the same dimensions.')
        starts = {self._options(flow).zone[0] for flow in self.leaks}
        if len(starts) > 1 and not (self._links.leaks_exponentially or self._links.zones_are_apart):
            raise refuse(
                "has linear leaks that begin at different places. That is supported only with "
                '"Ignore losses from earlier leak zones".'
            )

    def _open_belt(self) -> Name:
        """A list gives the first contents, by time step or by unit of time."""
        written = self._stock.equations[0].expression
        is_exponential = Numeral(self._links.leaks_exponentially)
        if not self._stock.dimensions and isinstance(written, Listed):
            amounts = [Numeral(each) for each in written.values if isinstance(each, float)]
            belt = operation("listed conveyor", self._transit, is_exponential, *amounts)
        else:
            initial = set_aside(self._section, self._stock, "initial")
            belt = operation("conveyor", self._transit, is_exponential, initial, *self._zones)
        return self._section.add_hidden(self._stock, "belt", belt)

    def _on_belt(self, operator: str, up_to: str = "") -> Operation:
        """A leak depends on the leaks before it, and on none after it."""
        zones = self._zones[: 3 * self.leaks.index(up_to) + 3] if up_to else self._zones
        return operation(operator, self._belt, self._arrest, *zones)
