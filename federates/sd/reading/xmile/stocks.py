"""Joins XMILE's stocks to their flows. A non-negative stock gives no more than it has."""

from collections.abc import Collection

from federates.sd.names import canonical
from federates.sd.reading.xmile.conveyors import lay_conveyors
from federates.sd.reading.xmile.flows import limit_flow, needs, redefine, set_aside, total
from federates.sd.reading.xmile.variables import Section, StockLinks
from federates.sd.tree import Definition, Expression, Name, Numeral, Operation, operation
from protocol.errors import suggest


def connect_stocks(section: Section, is_stella: bool) -> dict[str, Definition]:
    definitions = section.definitions
    for key, links in section.stocks.items():
        for flow in (*links.inflows, *links.outflows):
            if flow in definitions:
                definitions[flow].role = definitions[flow].role or "flow"
            elif flow not in section.given:
                advice = suggest(flow, (each.name for each in definitions.values()))
                problem = f'has the flow "{flow}", which is not defined. {advice}'
                raise definitions[key].origin.refusal(problem)
    lay_conveyors(section)
    plain = {key: links for key, links in section.stocks.items() if links.conveyor is None}
    non_negative = {key: links for key, links in plain.items() if links.is_non_negative}
    for key, links in non_negative.items():
        _limit_outflows(key, links, section)
    held = _Backflows(section, non_negative).limit() if is_stella else ()
    for key, links in plain.items():
        _integrate(definitions[key], links, held)
    return definitions


def _integrate(stock: Definition, links: StockLinks, held: Collection[str]) -> None:
    """The inflows that are `held` take no more than the stock has, when they run backwards."""
    inflows = [total(flow) for flow in links.inflows]
    outflows = [operation("-", total(flow)) for flow in links.outflows]
    net = Operation("+", (Numeral(0), *inflows, *outflows))
    backwards = (operation("<", total(f), Numeral(0)) for f in links.inflows if f not in held)
    is_unchecked = operation("+", Numeral(0), *backwards)
    kind = "non-negative" if links.is_non_negative else "integral"
    checks = (is_unchecked, *inflows) if links.is_non_negative else ()
    for equation in stock.equations:
        equation.expression = operation(kind, net, equation.expression, *checks)


def _limit_outflows(stock: str, links: StockLinks, section: Section) -> None:
    """The first outflow is served first."""
    for place, flow in enumerate(links.outflows):
        left: list[Expression] = [operation("/", Name(stock), Name("dt"))]
        # A flow that depends on this one cannot be known first.
        for other in links.inflows:
            if not needs(other, flow, section):
                left.append(total(other))
            elif (wish := _biflows_wish(other, section)) and not needs(wish, flow, section):
                left.append(_part("smaller", Name(wish)))
        earlier = (other for other in links.outflows[:place] if not needs(other, flow, section))
        left += [operation("-", total(other)) for other in earlier]
        if flow in section.definitions:
            limit_flow(section, flow, stock, Operation("+", tuple(left)))


def _biflows_wish(flow: str, section: Section) -> str:
    """The key of what it would be without the limit of the stock that it leaves, if it has one."""
    is_biflow = flow in section.flows and not section.flows[flow].is_uniflow
    is_conveyed = any(flow in each.outflows for each in section.stocks.values() if each.conveyor)
    return canonical(section.definitions[flow].driven) if is_biflow and not is_conveyed else ""


class _Backflows:
    """In Stella, inflows that run backwards draw on a stock in their order, before its outflows."""

    def __init__(self, section: Section, stocks: dict[str, StockLinks]) -> None:
        self._section, self._stocks = section, stocks
        definitions = section.definitions
        belts = [links for links in section.stocks.values() if links.conveyor]
        conveyed = {flow for links in belts for flow in (*links.inflows, *links.outflows)}
        biflows = {key for key, each in section.flows.items() if not each.is_uniflow} - conveyed
        self._offers = {key: canonical(definitions[key].driven) or key for key in biflows}
        """Each biflow as it is before the stock that it leaves has limited it."""
        self._wishes: dict[str, str] = {}
        """Each that is to be limited here, as it is before any limit."""
        for stock, links in stocks.items():
            dimensions = set(definitions[stock].dimensions or ())
            for flow in links.inflows:
                is_new = flow in biflows and flow not in self._wishes
                if is_new and dimensions <= set(definitions[flow].dimensions or ()):
                    self._wishes[flow] = self._set_wish_aside(flow)

    def limit(self) -> Collection[str]:
        """Gives the flows that it has limited."""
        for stock, links in self._stocks.items():
            terms = self._gains(links)
            for flow in links.inflows:
                if wish := self._wishes.get(flow):
                    self._limit(flow, stock, terms)
                    terms.append((wish, _part("smaller", Name(wish))))
        return self._wishes

    def _set_wish_aside(self, flow: str) -> str:
        """The key of a hidden variable that takes over the equations, the links and the draws."""
        definitions = self._section.definitions
        offer = definitions[self._offers[flow]]
        wish = set_aside(self._section, offer, "unlimited")
        redefine(offer, wish)
        definitions[flow].driven = wish.text
        definitions[canonical(wish.text)].stream = offer.name
        return canonical(wish.text)

    def _gains(self, links: StockLinks) -> list[tuple[str, Expression]]:
        """All that comes into a stock, each with the key of the variable that it depends on."""
        gains = []
        for flow in links.inflows:
            # Its wish will do if nothing holds it back, and cannot depend on the other limits.
            key = self._wishes.get(flow, flow) if self._offers.get(flow) == flow else flow
            gains.append((key, _part("larger", Name(key))))
        returned = (self._offers[flow] for flow in links.outflows if flow in self._offers)
        return gains + [(key, _part("larger", operation("-", Name(key)))) for key in returned]

    def _limit(self, flow: str, stock: str, terms: list[tuple[str, Expression]]) -> None:
        section, offer = self._section, self._section.definitions[self._offers[flow]]
        known = [term for key, term in terms if not needs(key, self._offers[flow], section)]
        most = Operation("+", (operation("/", Name(stock), Name("dt")), *known))
        count = len(section.definitions)
        room = section.add_hidden(section.definitions[stock], f"room {count}", most)
        backwards = operation("-", Name(self._wishes[flow]))
        drain = section.add_hidden(offer, f"drain {count}", backwards)
        taken = operation("within", drain, room)
        redefine(offer, operation("+", Numeral(0), operation("-", taken)))


def _part(side: str, flow: Expression) -> Expression:
    """Of a flow, what is "larger" or "smaller" than zero."""
    return operation("total", operation(side, flow, Numeral(0)))
