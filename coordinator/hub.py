"""The channel over ZeroMQ: joining, heartbeats, lost messages and federates that come back."""

import logging
import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import zmq

from coordinator.access import listen
from coordinator.conversation import Conversation, History, Turn
from coordinator.federation import Federation
from protocol import transport
from protocol.codec import Malformed, decode, encode
from protocol.errors import BadInput, RunError, listing, suggest
from protocol.keys import Key
from protocol.messages import VERSION, Goodbye, Heartbeat, Hello, Message, Refusal, Welcome
from protocol.transport import HEARTBEAT, NO_RUN

log = logging.getLogger("bucketsim")

Deaths = Callable[[], Iterator[tuple[str, str]]]
"""A launcher's news: each federate that died since the last call, and how."""

_LOOK_AROUND = 0.1
_PRESUMED_DEAD = 4 * HEARTBEAT
_LONG_WAIT = 15.0
_NO_WAIT = int(zmq.DONTWAIT)
_ADDRESS = int(zmq.DONTWAIT | zmq.SNDMORE)


@dataclass(slots=True)
class _Seat:
    talk: Conversation
    session: bytes | None = None
    sequence: int = field(default_factory=lambda: secrets.randbits(62))
    sent: bytes | None = None
    resend_at: float = 0.0
    asked_at: float = 0.0
    heard_at: float = field(default_factory=time.monotonic)
    restarts: int = 0
    rivals: dict[bytes, float] = field(default_factory=dict)


class Hub:
    def __init__(
        self,
        federation: Federation,
        run: bytes,
        address: str,
        key: Key | None,
        insecure: bool = False,
    ) -> None:
        if key and (missing := [name for name in federation.members if name not in key.federates]):
            raise BadInput(
                f"the coordinator's key does not know {listing(missing)}. "
                "Run `bucketsim keys` for this scenario, and pass coordinator.key."
            )
        self.history: History = lambda name: iter(())
        self.on_wait: Callable[[], None] = lambda: None
        self.deaths: Deaths = lambda: iter(())
        self.restart: Callable[[str], None] = lambda name: None
        self._run = run
        self._key = key
        self._patience = federation.patience
        self._seats = {name: _Seat(Conversation(name, self._past)) for name in federation.members}
        self._sessions: dict[bytes, _Seat] = {}
        self._retired: set[bytes] = set()
        self._looked_at = self._told_at = time.monotonic()
        self._context: transport.Context = zmq.Context()
        try:
            self._socket = listen(self._context, address, key, insecure)
        except BadInput:
            self._context.term()
            raise
        self._socket.rcvtimeo = int(_LOOK_AROUND * 1000)
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, name: str, body: bytes) -> None:
        seat = self._seats[name]
        seat.talk.ask(transport.check_size(body, "a message to a federate"))
        seat.asked_at = time.monotonic()
        self._proceed(seat)

    def receive(self) -> tuple[str, Message, bytes]:
        while True:
            if time.monotonic() - self._looked_at > _LOOK_AROUND:
                self._look_around()
            if reply := self._next_reply():
                seat, message, body = reply
                if seat.talk.answer(message, body):
                    return seat.talk.name, message, body
                self._proceed(seat)

    def states(self) -> dict[str, str]:
        return {name: self._state(seat) for name, seat in self._seats.items()}

    def close(self, error: str | None) -> None:
        """Tell the federates how the run ended. With None they wait for it to resume."""
        try:
            if error is not None:
                self._part(encode(Goodbye(error=error)), 2.0 if error else 10.0)
        finally:
            self._socket.close()
            self._context.term()

    def _part(self, goodbye: bytes, seconds: float) -> None:
        now = time.monotonic()
        staying = {s for s in self._sessions if now - self._sessions[s].heard_at < _PRESUMED_DEAD}
        for seat in self._sessions.values():
            self._transmit(seat, goodbye)
        while staying and time.monotonic() < now + seconds:
            if reply := self._next_reply():
                staying.discard(reply[0].session or b"")

    def _past(self, name: str) -> Iterator[Turn]:
        return self.history(name)

    def _proceed(self, seat: _Seat) -> None:
        if seat.session and (request := seat.talk.request()):
            self._transmit(seat, request)

    def _transmit(self, seat: _Seat, body: bytes) -> None:
        assert seat.session
        seat.sequence += 1
        seat.sent, seat.resend_at = body, time.monotonic() + HEARTBEAT / 2
        self._post(seat.session, seat.sequence, body)

    def _post(self, session: bytes, sequence: int, body: bytes) -> None:
        try:
            transport.send_frame(self._socket, session, _ADDRESS)
        except zmq.ZMQError:
            return  # not connected now; its next hello gets the request again
        transport.send(self._socket, self._run, sequence, body, _NO_WAIT)

    def _next_reply(self) -> tuple[_Seat, Message, bytes] | None:
        """Handle one message, and return it if it answers an open request."""
        try:
            session = self._socket.recv()
        except zmq.Again:
            return None
        first = self._socket.recv(copy=False)
        seat = self._sessions.get(session)
        try:
            run, sequence, body = transport.read(self._socket, first)
            message = decode(body)
        except transport.OtherVersion as other:
            self._refuse(session, f"it speaks protocol {VERSION}, and this end {other.version}.")
            return None
        except Malformed as error:
            sender = seat.talk.name if seat else "a peer that has not joined"
            log.warning("Dropped a message from %s: %s.", sender, error)
            return None
        if message.type == "hello" or message.type == "heartbeat":
            self._hear(session, run, message, first)
        elif run != self._run:
            self._refuse_run(session, run)
        elif seat and self._may_act(seat.talk.name, first):
            seat.heard_at = time.monotonic()
            if seat.sent and sequence == seat.sequence:
                seat.sent = None
                return seat, message, body
        return None

    def _hear(
        self, session: bytes, run: bytes, message: Hello | Heartbeat, frame: zmq.Frame
    ) -> None:
        if run not in (self._run, NO_RUN):
            self._refuse_run(session, run)
        elif isinstance(message, Hello):
            self._greet(session, message.name, frame)
        elif (seat := self._sessions.get(message.session)) and self._may_act(seat.talk.name, frame):
            seat.heard_at = time.monotonic()
            self._welcome(session)

    def _refuse_run(self, session: bytes, run: bytes) -> None:
        self._refuse(session, f"it holds run {self._run.hex()}, not run {run.hex()}.")

    def _may_act(self, name: str, frame: zmq.Frame) -> bool:
        return not self._key or frame.get("User-Id") == self._key.federates[name]

    def _greet(self, session: bytes, name: str, frame: zmq.Frame) -> None:
        seat, now = self._seats.get(name), time.monotonic()
        if not seat:
            return self._refuse(session, f'it has no "{name}". {suggest(name, self._seats)}')
        if not self._may_act(name, frame):
            return self._refuse(session, f'this key is not the one for "{name}".')
        if session in self._retired or self._sessions.get(session, seat) is not seat:
            return self._refuse(session, f'the name "{name}" was taken over by another process.')
        if seat.session and seat.session != session:
            # Only time tells whether the holder of the name is alive.
            if seat.heard_at > seat.rivals.setdefault(session, now) + HEARTBEAT / 2:
                del seat.rivals[session]
                return self._refuse(session, f'the name "{name}" is taken by a running federate.')
            if now - max(seat.heard_at, seat.rivals[session] - 2 * HEARTBEAT) < _PRESUMED_DEAD:
                return self._welcome(session)
            self._vacate(seat, "stopped answering and was replaced")
        seat.heard_at = now
        self._welcome(session)
        if not seat.session:
            seat.session, self._sessions[session] = session, seat
            self._proceed(seat)
        elif seat.sent and now >= seat.resend_at:
            # It is idle while a request is open: the request or its reply was lost.
            seat.resend_at = now + HEARTBEAT * (1 + len(seat.sent) / 1e6)
            self._post(session, seat.sequence, seat.sent)
        return None

    def _welcome(self, session: bytes) -> None:
        self._post(session, 0, encode(Welcome(timeout=self._patience.silence)))

    def _refuse(self, session: bytes, reason: str) -> None:
        log.warning("Refused a federate: %s", reason)
        self._post(session, 0, encode(Refusal(reason=reason)))

    def _vacate(self, seat: _Seat, how: str) -> None:
        name, allowed = seat.talk.name, self._patience.restarts
        if seat.session:
            del self._sessions[seat.session]
            self._retired.add(seat.session)
        seat.session, seat.sent, seat.heard_at = None, None, time.monotonic()
        seat.rivals.clear()
        seat.talk.restart()
        seat.restarts += 1
        if seat.restarts > allowed:
            again = (
                f", and has been restarted {allowed} time{'s' * (allowed > 1)}" if allowed else ""
            )
            raise RunError(f'federate "{name}" {how}{again}.')
        log.warning('Federate "%s" %s (restart %d of %d).', name, how, seat.restarts, allowed)

    def _look_around(self) -> None:
        now = time.monotonic()
        stalled, self._looked_at = now - self._looked_at, now
        for name, how in self.deaths():
            self._vacate(self._seats[name], how)
            self.restart(name)
        for name, seat in self._seats.items():
            if stalled > HEARTBEAT:  # this process was not listening, which is no one's silence
                seat.heard_at = min(now, seat.heard_at + stalled)
            silent = now - seat.heard_at
            if seat.session and silent > self._patience.silence:
                raise RunError(
                    f'federate "{name}" has been silent for {silent:.0f} s. Check its host and '
                    "the network; `bucketsim resume` continues the run."
                )
            if not seat.session and silent > self._patience.join:
                absent = listing(n for n, seat in self._seats.items() if not seat.session)
                raise RunError(
                    f"{absent} did not join within {silent:.0f} s. "
                    "Start each with `bucketsim join ADDRESS NAME`."
                )
        self._say_who_is_awaited(now)
        self.on_wait()

    def _say_who_is_awaited(self, now: float) -> None:
        if now - self._told_at < _LONG_WAIT:
            return
        awaited = [
            f"{name} ({self._state(seat)})"
            for name, seat in self._seats.items()
            if (seat.sent or not seat.session) and now - seat.asked_at > _LONG_WAIT
        ]
        if awaited:
            self._told_at = now
            log.info("Waiting for %s.", listing(awaited))

    def _state(self, seat: _Seat) -> str:
        silent = time.monotonic() - seat.heard_at
        if not seat.session:
            return "not joined"
        return f"silent for {silent:.0f} s" if silent > _PRESUMED_DEAD else seat.talk.state
