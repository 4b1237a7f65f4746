"""The rows by which one station chooses: rules, families, lanes and the top of its tournament."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from federates.native.tables import NONE
from federates.shop.kernels.common.rules import RULES, reads_the_clock
from federates.shop.model import features
from federates.shop.model.layout.outline import Outline
from federates.shop.model.nodes import RouteNode
from federates.shop.model.references import check_families
from protocol.time import NEVER

Team = tuple[int, ...] | None
"""Places among a station's servers, or None for all of them."""


class Dispatching:
    def __init__(self, layout: Outline, name: str, used: Collection[str], is_needed: bool) -> None:
        """`used` are the station's features. Plain and fast stations need no tournament."""
        self._layout, self._rows, self._name, self._used = layout, layout.rows, name, used
        self._station = station = layout.spec.stations[name]
        self._work = layout.network.work_at[name]
        self._minds_family = features.SAME_SETUP in used or station.min_run > 1
        named = (node.family for node in self._work if station.setups or self._minds_family)
        self._families = {name: n for n, name in enumerate(dict.fromkeys(filter(None, named)))}
        check_families(name, station, self._families)
        self._lanes: dict[Team, dict[int, dict[object, int]]] = {None: {}}
        """By team and family, the lanes of the batches."""
        self.step_fields = {node: self._fields(node) for node in self._work} if is_needed else {}
        self._teams = {team: self._add_team(team) for team in self._lanes} if is_needed else {}
        self._memberships: dict[int, list[int]] = defaultdict(list)
        for team, number in self._teams.items():
            for place in team or ():
                self._memberships[place].append(number)

    def server_fields(self, place: int) -> dict[str, object]:
        teams = self._memberships.get(place, [])
        return {"first_team": self._rows.extend("memberships", teams), "teams": len(teams)}

    def station_fields(self) -> dict[str, object]:
        station, used = self._station, self._used
        # What the last rule leaves tied goes first in, first out anyway.
        rules = station.dispatch[:-1] if station.dispatch[-1:] == ["fifo"] else station.dispatch
        differ = {features.MACHINES, features.DEDICATION, features.TRANSFER}.intersection(used)
        return {
            "first_rule": self._rows.extend("rules", [list(RULES).index(rule) for rule in rules]),
            "rules": len(rules),
            "timed_rules": any(map(reads_the_clock, rules)),
            "minds_family": self._minds_family,
            "alike": not (self._families or differ),
            "spreads": features.DEDICATION in used,
            "team": self._teams.get(None, NONE),
            "batching": features.BATCHES in used,
            "first_family": self._add_changeovers() if self._families else NONE,
            "min_run": station.min_run,
            "min_run_wait": NEVER if station.min_run_wait is None else station.min_run_wait,
        }

    def _fields(self, node: RouteNode) -> dict[str, object]:
        machines = self._station.machines
        team = tuple(n for n, name in enumerate(machines) if name in node.step.machines) or None
        places = (
            range(self._layout.spec.most_servers(self._name)) if node.needs_server != NONE else ()
        )
        return {
            "family": self._families.get(node.family or "", NONE),
            "lane": self._lane(node, team),
            "first_lane": self._rows.extend("by_server", [self._lane(node, (n,)) for n in places]),
        }

    def _lane(self, node: RouteNode, team: Team) -> int:
        size, batch = self._layout.network.batch_size(node), self._station.batch
        family = self._families.get(node.family or "", NONE) if self._minds_family else NONE
        lanes = self._lanes.setdefault(team, {}).setdefault(family, {})
        if (key := (node.step.family or node) if size else None) not in lanes:
            lanes[key] = self._rows.add(
                "lanes",
                rank=self._add_rank(lane=len(self._rows["lanes"])),
                least=size.least if size else 1,
                most=size.most if size else 1,
                by_units=bool(batch and batch.of == "units"),
                wait=NEVER if not batch or batch.wait is None else batch.wait,
            )
        return lanes[key]

    def _add_team(self, team: Team) -> int:
        tops = {
            family: self._join([self._rows["lanes"][lane]["rank"] for lane in lanes.values()])
            for family, lanes in self._lanes[team].items()
        }
        root = self._join(list(tops.values())) if tops else self._add_rank()
        return self._rows.add("teams", root=root, **self._add_pairs(tops))

    def _add_rank(self, left: int = NONE, right: int = NONE, lane: int = NONE) -> int:
        return self._rows.add("ranks", above=NONE, left=left, right=right, part=NONE, lane=lane)

    def _join(self, ranks: Sequence[int]) -> int:
        """The top of a balanced tree over these nodes."""
        if len(ranks) == 1:
            return ranks[0]
        left, right = self._join(ranks[: len(ranks) // 2]), self._join(ranks[len(ranks) // 2 :])
        top = self._add_rank(left, right)
        self._rows["ranks"][left]["above"] = self._rows["ranks"][right]["above"] = top
        return top

    def _add_pairs(self, values: dict[int, int]) -> dict[str, int]:
        first = len(self._rows["pairs"])
        for key in sorted(values):
            self._rows.add("pairs", key=key, value=values[key])
        return {"first_pair": first, "pairs": len(values)}

    def _add_changeovers(self) -> int:
        """A row that names both families counts first, then one with `to`, then one with `from`."""
        stream, first = self._layout.randomness.add_time, len(self._rows["families"])
        streams = {
            (row.source, row.to): stream(row.time, self._name, "changeover", row.source, row.to)
            for row in self._station.setups
        }
        pairs: dict[str | None, dict[int, int]] = defaultdict(dict)
        for (before, after), number in streams.items():
            if before is not None and after is not None:
                pairs[after][self._families[before]] = number
        for family in (None, *self._families):
            self._rows.add(
                "families",
                into=streams.get((None, family), NONE),
                out_of=streams.get((family, None), streams.get((None, None), NONE)),
                **self._add_pairs(pairs[family]),
            )
        return first
