"""Every federate in this process, one after another, through the same messages."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from bucketsim.launch.deadline import DeadlineThread
from coordinator.bus.channel import Conversation, History, Turn, unwrap
from coordinator.bus.provenance import Provenance
from federates.guests.usercode import Code
from federates.serving.server import Server
from protocol.codec import decode
from protocol.messages import Message, Request


class Inline:
    """This channel calls each federate's server directly, with no socket."""

    def __init__(
        self,
        names: Iterable[str],
        code: Code,
        deadline: DeadlineThread | None = None,
        only_checks: bool = False,
    ) -> None:
        self.history: History = lambda name: iter(())
        self.provenance = Provenance()
        self.on_wait: Callable[[], None] = lambda: None
        self._deadline = deadline
        self._servers = {name: Server(code, only_checks) for name in names}
        self._conversations = {name: Conversation(name, self._past) for name in self._servers}
        self._asked: deque[str] = deque()

    def send(self, name: str, body: bytes) -> None:
        self._conversations[name].ask(body)
        self._asked.append(name)

    def receive(self) -> tuple[str, Message, bytes]:
        name = self._asked.popleft()
        while True:
            body = self._answer(name, self._conversations[name].request() or b"")
            if (reply := decode(body)).type == "sourced":
                reply, body = unwrap(name, reply, self.provenance)
            if self._conversations[name].answer(reply, body):
                return name, reply, body

    def states(self) -> dict[str, str]:
        return {name: conversation.state for name, conversation in self._conversations.items()}

    def close(self) -> None:
        still_at_work = self._deadline.close() if self._deadline else None
        for name, server in self._servers.items():
            if name != still_at_work:
                server.shut_down()

    def _answer(self, name: str, body: bytes) -> bytes:
        request, server = decode(body), self._servers[name]
        assert isinstance(request, Request)
        if self._deadline:
            return self._deadline.run(name, body, lambda: server.answer(request))
        return server.answer(request)

    def _past(self, name: str) -> Iterator[Turn]:
        return self.history(name)
