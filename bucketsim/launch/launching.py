"""Opens the channel to a run's federates, wherever they are."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, Protocol

from pydantic import BaseModel

from bucketsim.launch.inline import Inline
from bucketsim.launch.processes import Processes
from bucketsim.launch.scheduling import batch_scheduling
from coordinator.conversation import Channel
from coordinator.federation import Federation
from coordinator.hub import Hub, log
from federates.usercode import Code
from protocol.errors import BadInput, RunError
from protocol.keys import COORDINATOR, Key, throwaway_keys

Where = Literal["processes", "inline", "docker", "hosts"]


class Launch(BaseModel):
    """With `hosts`, the user starts the federates with `join`."""

    on: Where = "processes"
    bind: str | None = None
    key: str | None = None
    insecure: bool = False


class Launcher(Protocol):
    def start(self, name: str) -> None: ...

    def deaths(self) -> Iterator[tuple[str, str]]: ...

    def stop(self, orderly: bool) -> None: ...


@contextmanager
def connect(launch: Launch, federation: Federation, run: bytes, code: Code) -> Iterator[Channel]:
    if launch.on == "inline":
        yield Inline(federation.members, code)
        return
    if code.objects:
        raise BadInput(
            f"{next(iter(code.objects))} exists only in this process. "
            'Run with on="inline", or put it in a file and write "file.py:Name".'
        )
    with batch_scheduling(), _serving(*_open(launch, federation, run), federation) as hub:
        yield hub


@contextmanager
def _serving(hub: Hub, launcher: Launcher | None, federation: Federation) -> Iterator[Hub]:
    goodbye: str | None = None
    try:
        if launcher:
            hub.deaths, hub.restart = launcher.deaths, launcher.start
            for name in federation.members:
                launcher.start(name)
        yield hub
        goodbye = ""
    except (BadInput, RunError) as error:
        goodbye = None if launcher else str(error)
        raise
    finally:
        try:
            hub.close(goodbye)
        finally:
            if launcher:
                launcher.stop(orderly=goodbye == "")


def _open(launch: Launch, federation: Federation, run: bytes) -> tuple[Hub, Launcher | None]:
    if launch.on == "hosts":
        key = Key.find(Path(launch.key), COORDINATOR) if launch.key else None
        hub = Hub(federation, run, launch.bind or "127.0.0.1", key, launch.insecure)
        log.info("Listening on %s for %s.", hub.address, ", ".join(federation.members))
        return hub, None
    if launch.on == "processes":
        processes = Processes(federation.members, run, federation.folder)
        hub = Hub(federation, run, processes.address, processes.key)
        processes.address = hub.address
        return hub, processes
    from bucketsim.launch.containers import Containers

    key, keys = throwaway_keys(federation.members)
    containers = Containers(federation, run, keys, launch.bind)
    hub = Hub(federation, run, containers.bind, key)
    containers.port = hub.address.rpartition(":")[2]
    return hub, containers
