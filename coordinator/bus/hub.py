"""The channel over ZeroMQ: it sends requests, and sorts what comes into replies and greetings."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import zmq

from coordinator.bus.channel import History, unwrap
from coordinator.bus.joining import Seats
from coordinator.bus.provenance import Provenance
from coordinator.bus.router import Router
from coordinator.bus.seat import PRESUMED_DEAD, Seat
from coordinator.federation import Federation
from protocol import transport
from protocol.codec import Malformed, decode, encode
from protocol.errors import BadInput, RunError, listing, log
from protocol.keys import Key
from protocol.messages import VERSION, Goodbye, Heartbeat, Hello, Message, Sourced
from protocol.transport import NO_RUN

Deaths = Callable[[], Iterator[tuple[str, str]]]
"""A launcher's news: each federate that died since the last call, and how."""

_CHECK_EVERY, _CHECK_ANYWAY = 0.1, 2.0


class Hub:
    """The hub is the channel to federates in other processes and on other hosts."""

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
        self.provenance = Provenance()
        self.on_wait: Callable[[], None] = lambda: None
        self.deaths: Deaths = lambda: iter(())
        self.restart: Callable[[str], None] = lambda name: None
        self._router = Router(run, address, key, insecure, _CHECK_EVERY)
        self._run, self._socket = run, self._router.socket
        self._seats = Seats(federation, self._router, lambda name: self.history(name))
        self._now = self._seats.now
        self._checked_at = self._now()
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, name: str, body: bytes) -> None:
        seat = self._seats.by_name[name]
        seat.conversation.ask(transport.check_size(body, "a message to a federate"))
        seat.asked_at = self._now()
        self._seats.proceed(seat)

    def receive(self) -> tuple[str, Message, bytes]:
        while True:
            unchecked = self._now() - self._checked_at
            # A reply that came while we were busy must not be taken for a missed deadline.
            if unchecked > _CHECK_EVERY and (unchecked > _CHECK_ANYWAY or not self._socket.poll(0)):
                self._check_peers()
            if reply := self._next_reply():
                seat, message, body = reply
                if message.type == "sourced":
                    message, body = self._unwrap(seat, message)
                if seat.conversation.answer(message, body):
                    return seat.name, message, body
                self._seats.proceed(seat)

    def states(self) -> dict[str, str]:
        return {name: seat.state(self._now()) for name, seat in self._seats.by_name.items()}

    def close(self, error: str | None) -> None:
        """Tell the federates how the run ended. With None they wait for it to resume."""
        try:
            if error is not None:
                self._say_goodbye(encode(Goodbye(error=error)), 2.0 if error else 10.0)
        finally:
            self._router.close()

    def _say_goodbye(self, goodbye: bytes, seconds: float) -> None:
        now = self._now()
        joined = self._seats.by_session
        staying = {s for s, seat in joined.items() if now - seat.heard_at < PRESUMED_DEAD}
        for seat in joined.values():
            self._seats.transmit(seat, goodbye)
        while staying and self._now() < now + seconds:
            with suppress(RunError):  # the run is over, whatever they send
                if reply := self._next_reply():
                    staying.discard(reply[0].session or b"")

    def _unwrap(self, seat: Seat, reply: Sourced) -> tuple[Message, bytes]:
        try:
            message, body = unwrap(seat.name, reply, self.provenance)
            if not seat.is_bucketsim:
                seat.check_reply(message)
        except Malformed as error:
            raise _malformed(seat, error) from None
        return message, body

    def _next_reply(self) -> tuple[Seat, Message, bytes] | None:
        """Handle one message, and return it if it answers an open request."""
        try:
            session = self._socket.recv()
        except zmq.Again:
            return None
        first = self._socket.recv(copy=False)
        seat = self._seats.by_session.get(session)
        try:
            run, sequence, body = transport.read(self._socket, first)
            message = decode(body)
            if seat and not seat.is_bucketsim and self._router.is_from(seat.name, first):
                seat.check_reply(message)
        except transport.OtherVersion as other:
            self._router.refuse(
                session, f"it speaks protocol {VERSION}, and this end {other.version}."
            )
            return None
        except Malformed as error:
            if seat and self._router.is_from(seat.name, first):
                raise _malformed(seat, error) from None
            log.warning("Dropped a message from a peer that has not joined: %s.", error)
            return None
        if message.type == "hello" or message.type == "heartbeat":
            self._hear(session, run, message, first)
        elif run != self._run:
            self._refuse_run(session, run)
        elif seat and self._router.is_from(seat.name, first):
            seat.heard_at = self._now()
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
            self._seats.greet(session, message, frame)
        else:
            seat = self._seats.by_session.get(message.session)
            if seat and self._router.is_from(seat.name, frame):
                seat.heard_at = self._now()
                self._seats.welcome(session)

    def _refuse_run(self, session: bytes, run: bytes) -> None:
        self._router.refuse(session, f"it holds run {self._run.hex()}, not run {run.hex()}.")

    def _check_peers(self) -> None:
        now = self._checked_at = self._now()
        for name, how in self.deaths():
            self._seats.replace(self._seats.by_name[name], how)
            self.restart(name)
        self._seats.check_timeouts(now)
        self.on_wait()


def _malformed(seat: Seat, error: Malformed) -> RunError:
    return RunError(f'federate "{seat.name}" sent a malformed message: {str(error).rstrip(".")}.')
