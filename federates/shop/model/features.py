"""What each station uses that only DES can do, and the pairs of features that cannot be."""

from collections.abc import Iterator

from federates.shop.model.network import Network
from federates.shop.model.nodes import RouteNode
from protocol.errors import BadInput, suggest

BATCHES, SETUPS, MACHINES = "batches", "sequence-dependent set-ups", "unlike machines"
DEDICATION, TRANSFER, FEEDING = "dedication", "transfer batches", "a feed_interval"
HAND_OVER, SAME_SETUP = "hand-over at a shift's end", "dispatch by same_setup"
_ASSEMBLY, _UNLIMITED = "assembly", "unlimited servers"
_CLASHES = {
    _UNLIMITED: (BATCHES, DEDICATION, TRANSFER, FEEDING, SAME_SETUP),
    HAND_OVER: (MACHINES, DEDICATION, TRANSFER),
    BATCHES: (_ASSEMBLY, TRANSFER),
}


def des_features(network: Network, name: str) -> list[str]:
    """A station with any of them is not plain."""
    station, nodes = network.spec.stations[name], network.special_at[name]
    uses = {
        **{f"dispatch by {rule}": rule != "fifo" for rule in station.dispatch},
        BATCHES: station.batch or any(map(network.batch_size, nodes)),
        SETUPS: station.setups,
        f'operators from "{station.operators}"': station.operators,
        "a repair crew": any(outage.operators for outage in station.outages),
        MACHINES: station.machines,
        DEDICATION: any(max(node.notes_server, node.needs_server) >= 0 for node in nodes),
        TRANSFER: any(node.step.transfer_batch for node in nodes),
        FEEDING: any(node.step.feed_interval for node in nodes),
        HAND_OVER: station.at_shift_end == "hand_over",
        "a queue_limit": any(n.step.queue_limit is not None or n.notes_finish >= 0 for n in nodes),
    }
    return [feature for feature, is_used in uses.items() if is_used]


def check_features(network: Network) -> None:
    """Refuse features that clash at a station, and settings that would do nothing."""
    for name, station in network.spec.stations.items():
        features = des_features(network, name)
        features += [_UNLIMITED] * (station.servers is None)
        features += [_ASSEMBLY] * any(map(network.makes_kit, network.work_at[name]))
        for feature in features:
            for other in (other for other in _CLASHES.get(feature, ()) if other in features):
                problem = f'"{name}" cannot have both {feature} and {other}. Remove one of them.'
                raise BadInput(problem, ("stations", name))
        for key, problem in _idle_settings(network, name):
            raise BadInput(f"{key} {problem}", ("stations", name, key))
        _check_batch_families(network, name)
    special = {node for nodes in network.special_at.values() for node in nodes}
    for node in (node for node in network.operations if node in special):
        for key, problem in _step_faults(network, node):
            raise BadInput(problem, (*node.at, key))


def _idle_settings(network: Network, name: str) -> Iterator[tuple[str, str]]:
    station = network.spec.stations[name]
    if station.min_run > 1 and not station.setups:
        yield "min_run", "counts from a set-up. Add setups."
    if station.min_run_wait is not None and station.min_run == 1:
        yield "min_run_wait", "does nothing without min_run. Add or remove one."
    if station.at_shift_end != "pause" and not station.calendar:
        yield "at_shift_end", "does nothing without a calendar. Add or remove one."
    work = network.work_at[name] if station.operators_for == "setup" else []
    if work and not (station.setups or any(node.step.setup for node in work)):
        yield "operators_for", "is setup, but nothing here has a set-up. Add one."
    pool = network.spec.operators.get(station.operators or "")
    if pool and pool.at_shift_end != "finish" and not station.servers:
        yield "operators", "who leave their work cannot have unlimited servers. Give a number."


def _step_faults(network: Network, node: RouteNode) -> Iterator[tuple[str, str]]:
    step, machines = node.step, network.spec.stations[node.station].machines
    for key, names in (("only_on", step.only_on), ("times", step.times)):
        for name in (name for name in names if name not in machines):
            yield key, f'"{node.station}" has no machine "{name}". {suggest(name, machines)}'
    if step.only_on and set(step.times) - set(step.only_on):
        yield "times", "this gives a time for a machine that only_on rules out. Remove one."
    size = network.batch_size(node)
    if step.batch_min and (not size or size.least > size.most):
        yield "batch_min", "batch_min needs a batch_max that is no smaller. Give one."
    if step.transfer_batch and step.per == "lot":
        yield "transfer_batch", "transfer batches need a time per unit. Remove per: lot."
    onward = node.next.stops() if step.feed_interval and node.next else []
    for stop in (stop for stop in onward if network.places(stop) is not None):
        problem = f'with a feed_interval, the finite buffer of "{stop.station}" could not block.'
        yield "feed_interval", f"{problem} Remove one of them."


def _check_batch_families(network: Network, name: str) -> None:
    firsts: dict[str, RouteNode] = {}
    for node in network.work_at[name]:
        if not node.step.family:
            continue
        first = firsts.setdefault(node.step.family, node)
        one, other = (
            (network.batch_size(n), set(n.step.machines), n.family) for n in (first, node)
        )
        if one != other and (one[0] or other[0]):
            raise BadInput(
                f'the steps of family "{node.step.family}" share batches at "{name}", so they need '
                "the same batch sizes, machines and keeps_setup. Make them agree.",
                node.at,
            )
