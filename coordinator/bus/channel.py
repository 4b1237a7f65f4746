"""The requests to one federate, and the replay that brings a new process up to the present."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, Protocol, TypeVar

from coordinator.bus.provenance import Provenance
from coordinator.federation import Federation
from protocol.codec import decode, encode
from protocol.errors import BadInput, RunError
from protocol.messages import Failure, Grant, Message, Ready, Sourced
from protocol.time import describe

R = TypeVar("R", bound=Message)


class Turn(NamedTuple):
    """A past request, and the reply that it must get again, if that matters."""

    request: bytes
    reply: bytes | None
    when: str


class Diverged(RunError):
    """A federate answered a replayed request differently than the first time."""

    def __init__(self, name: str, when: str) -> None:
        super().__init__(
            f'federate "{name}" diverged: replaying {when}, it gave another answer than the first '
            "time. Its code must be unchanged, must depend only on its inputs and the seed, and "
            "must save all its state."
        )


History = Callable[[str], Iterator[Turn]]


class Channel(Protocol):
    """How the coordinator reaches its federates."""

    history: History
    provenance: Provenance
    on_wait: Callable[[], None]
    """Called now and then while `receive` waits."""

    def send(self, name: str, body: bytes) -> None: ...

    def receive(self) -> tuple[str, Message, bytes]: ...

    def states(self) -> dict[str, str]: ...


def replies_to(
    channel: Channel, requests: Mapping[str, bytes]
) -> Iterator[tuple[str, Message, bytes]]:
    """Send each federate its request, and yield the replies as they come, failures included."""
    for name, request in requests.items():
        channel.send(name, request)
    return (channel.receive() for _ in requests)


def ask_all(
    channel: Channel, requests: Mapping[str, Message], kind: type[R]
) -> dict[str, tuple[R, bytes]]:
    """Send each federate its request, and return their answers, which must be of this kind."""
    answers: dict[str, tuple[R, bytes]] = {}
    for name, message, body in replies_to(channel, {n: encode(r) for n, r in requests.items()}):
        if isinstance(message, Failure) and message.bad_input and kind is Ready:
            raise BadInput(message.error, ["federates", name, *message.at])
        if not isinstance(message, kind):
            raise fault(name, message, "")
        answers[name] = message, body
    return {name: answers[name] for name in requests}


def fault(name: str, message: Message, when: str) -> RunError:
    """Make the error for a federate that failed, or that sent the wrong message."""
    problem = message.error if isinstance(message, Failure) else f"it sent a {message.type}"
    return RunError(f'federate "{name}" failed{when}: {problem}')


def unwrap(name: str, reply: Sourced, provenance: Provenance) -> tuple[Message, bytes]:
    """Note the files that a federate has read, and return the answer that came with them."""
    provenance.note(name, reply.files)
    return decode(reply.answer), reply.answer


def check_deadline(federation: Federation, name: str, request: bytes, seconds: float) -> None:
    """Raise RunError if a federate has worked on this request for too long."""
    patience = federation.patience
    if patience.deadline is None or seconds <= patience.deadline:
        return
    asked = decode(request)
    if asked.type == "setup" and seconds <= patience.join:
        return  # loading a model is part of joining
    work = f"its answer to a {asked.type}"
    if isinstance(asked, Grant):
        work = f"the bucket to {describe(asked.end, federation.unit)}{' of a trial' * asked.trial}"
    raise RunError(
        f'federate "{name}" did not finish {work} within the deadline of {patience.deadline:g} s. '
        "Look for an endless loop in it, or raise recovery.deadline."
    )


class Conversation:
    """A conversation holds one federate's open request, and any replay that precedes it."""

    def __init__(self, name: str, history: History) -> None:
        self.name = name
        self._history = history
        self._asked: bytes | None = None
        self._past: Iterator[Turn] | None = None
        self._turn: Turn | None = None

    @property
    def state(self) -> str:
        if self._turn:
            return f"replaying {self._turn.when}"
        return "working" if self._asked else "waiting at the barrier"

    def ask(self, body: bytes) -> None:
        self._asked = body

    def restart(self) -> None:
        """The federate is a new process, which knows nothing."""
        self._past, self._turn = None, None

    def request(self) -> bytes | None:
        """What the federate should work on now."""
        # History is read only when a request is open: by then every earlier one is in the store.
        if self._asked and self._past is None:
            self._past = self._history(self.name)
            self._turn = next(self._past, None)
        return self._turn.request if self._turn else self._asked

    def answer(self, message: Message, body: bytes) -> bool:
        """Take a reply. True if it answers the open request, not a replayed one."""
        turn = self._turn
        if turn is None or self._past is None:
            self._asked = None
            return True
        if isinstance(message, Failure):
            raise RunError(f'federate "{self.name}" failed replaying {turn.when}: {message.error}')
        if turn.reply is not None and body != turn.reply:
            raise Diverged(self.name, turn.when)
        self._turn = next(self._past, None)
        return False
