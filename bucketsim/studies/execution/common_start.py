"""The stored state from which all runs of a study go on. It is reached once."""

from collections.abc import Sequence
from pathlib import Path

from bucketsim.launch.launching import Launch
from bucketsim.runs import running
from bucketsim.runs.forking import ForkPoint
from bucketsim.scenario.forks import prepare_for
from bucketsim.studies.design import Variant
from coordinator.bus.channel import Channel
from coordinator.federation import Federation
from coordinator.links.wiring import wire
from coordinator.retracing import give_seed
from coordinator.run import take_snapshots
from coordinator.store import FILE, Store
from federates.guests.usercode import Code
from protocol.errors import BadInput


class CommonStart:
    """This replays a stored run to a barrier, and keeps a store with snapshots there."""

    def __init__(self, origin: ForkPoint, variants: Sequence[Variant], scratch: Path) -> None:
        """Its federates are set up with the inputs of all variants, so one snapshot serves all."""
        self.origin = origin
        shared = origin.changed({})
        for variant in variants:
            prepare_for(shared, self._changed(variant).events[len(shared.events) :])
        for fork in shared.forks:  # each variant's own history gives the seed of this barrier
            fork.seed = None if fork.bucket == origin.bucket else fork.seed
        self._shared, launch = shared, Launch(on="inline")
        origin.check_code(launch)
        with origin.explaining_errors():
            running.start(
                shared,
                Code(origin.code_folder),
                scratch,
                launch,
                files=False,
                original=origin.original(),
                course=self._take_snapshots,
            )
        self.stored = (scratch / FILE).read_bytes()

    def _take_snapshots(self, store: Store, channel: Channel) -> None:
        self._ready = store.ready()
        take_snapshots(store, channel, self._shared.members, self.origin.bucket)
        give_seed(channel, self._shared.members, 0)  # every run will, so refuse before the first

    def federation(self, variant: Variant) -> Federation:
        changed = self._changed(variant)
        changed.members = self._shared.members
        changed.folder = str(self.origin.code_folder.resolve())
        with self.origin.explaining_errors():
            return wire(changed, self._ready)

    def _changed(self, variant: Variant) -> Federation:
        try:
            return self.origin.changed(variant.changes)
        except BadInput as error:
            raise BadInput(f'{error} (variant "{variant.name}")') from None
