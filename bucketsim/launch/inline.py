"""Every federate in this process, one after another, through the same messages."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from coordinator.conversation import Conversation, History, Turn
from federates.server import Server
from federates.usercode import Code
from protocol.codec import decode
from protocol.messages import Message, Request


class Inline:
    def __init__(self, names: Iterable[str], code: Code) -> None:
        self.history: History = lambda name: iter(())
        self.on_wait: Callable[[], None] = lambda: None
        self._servers = {name: Server(code) for name in names}
        self._talks = {name: Conversation(name, self._past) for name in self._servers}
        self._asked: deque[str] = deque()

    def send(self, name: str, body: bytes) -> None:
        self._talks[name].ask(body)
        self._asked.append(name)

    def receive(self) -> tuple[str, Message, bytes]:
        name = self._asked.popleft()
        talk = self._talks[name]
        while True:
            request = decode(talk.request() or b"")
            assert isinstance(request, Request)
            body = self._servers[name].answer(request)
            if talk.answer(reply := decode(body), body):
                return name, reply, body

    def states(self) -> dict[str, str]:
        return {name: talk.state for name, talk in self._talks.items()}

    def _past(self, name: str) -> Iterator[Turn]:
        return self.history(name)
