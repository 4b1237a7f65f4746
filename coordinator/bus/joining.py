"""Who holds each federate's seat: joining, lost requests, silence, and taking a seat over."""

import zmq

from coordinator.bus.channel import Conversation, History
from coordinator.bus.router import Router
from coordinator.bus.seat import PRESUMED_DEAD, Seat
from coordinator.federation import Federation
from protocol.codec import encode
from protocol.errors import RunError, listing, log, suggest
from protocol.messages import Hello, Welcome
from protocol.release import RELEASE, UNNAMED, other_release
from protocol.time import Stopwatch
from protocol.transport import HEARTBEAT

_LONG_WAIT = 15.0


class Seats:
    def __init__(self, federation: Federation, router: Router, history: History) -> None:
        self.now = Stopwatch().now
        self.by_name = {
            name: Seat(Conversation(name, history), member.external, self.now())
            for name, member in federation.members.items()
        }
        self.by_session: dict[bytes, Seat] = {}
        self._federation, self._recovery = federation, federation.patience
        self._router = router
        self._retired: set[bytes] = set()
        self._told_at = self.now()

    def proceed(self, seat: Seat) -> None:
        if seat.session and (request := seat.conversation.request()):
            self.transmit(seat, request)

    def transmit(self, seat: Seat, body: bytes) -> None:
        assert seat.session
        seat.sequence += 1
        seat.sent, seat.sent_at, seat.repeats = body, self.now(), 0
        seat.resend_at = seat.sent_at + HEARTBEAT / 2
        self._router.post(seat.session, seat.sequence, body)

    def welcome(self, session: bytes) -> None:
        self._router.post(session, 0, encode(Welcome(timeout=self._recovery.silence)))

    def check_timeouts(self, now: float) -> None:
        for seat in self.by_name.values():
            if seat.session:
                seat.check_timeouts(self._federation, now)
            elif (waited := now - seat.heard_at) > self._recovery.join:
                absent = listing(n for n, seat in self.by_name.items() if not seat.session)
                how = "its own program" if seat.external else "`bucketsim join ADDRESS NAME`"
                raise RunError(
                    f"{absent} did not join within {waited:.0f} s. Start each with {how}."
                )
        self._say_who_is_awaited(now)

    def greet(self, session: bytes, hello: Hello, frame: zmq.Frame) -> None:
        if not hello.name:
            return None  # meant for the first release, which shows itself by refusing it
        if reason := self._why_not(session, hello, frame):
            return self._router.refuse(session, reason)
        seat, now = self.by_name[hello.name], self.now()
        if seat.session and seat.session != session:
            # Only time tells whether the holder of the name is alive.
            if seat.heard_at > seat.rivals.setdefault(session, now) + HEARTBEAT / 2:
                del seat.rivals[session]
                reason = f'the name "{seat.name}" is taken by a running federate.'
                return self._router.refuse(session, reason)
            if now - max(seat.heard_at, seat.rivals[session] - 2 * HEARTBEAT) < PRESUMED_DEAD:
                return self.welcome(session)
            self.replace(seat, "stopped answering and was replaced")
        seat.heard_at = now
        self.welcome(session)
        if not seat.session:
            seat.session, self.by_session[session] = session, seat
            seat.is_bucketsim = bool(hello.release)
            self.proceed(seat)
        elif seat.seems_to_be_the_first_release:
            self._vacate(seat)
            self._router.refuse(session, other_release(RELEASE, UNNAMED))
        elif seat.sent and now >= seat.resend_at:
            # It is idle while a request is open: the request or its reply was lost.
            seat.resend_at = now + HEARTBEAT * (1 + len(seat.sent) / 1e6)
            seat.repeats += 1
            self._router.post(session, seat.sequence, seat.sent)
        return None

    def _why_not(self, session: bytes, hello: Hello, frame: zmq.Frame) -> str:
        """Why this peer cannot have the seat that it asks for, or nothing."""
        name = hello.name
        if not (seat := self.by_name.get(name)):
            return f'it has no "{name}". {suggest(name, self.by_name)}'
        if not self._router.is_from(name, frame):
            return f'this key is not the one for "{name}".'
        if hello.release and seat.external:
            return f'"{name}" is external. Start its own program in place of `bucketsim join`.'
        if hello.release not in ("", RELEASE):
            return other_release(RELEASE, hello.release)
        if session in self._retired or self.by_session.get(session, seat) is not seat:
            return f'the name "{name}" was taken over by another process.'
        return ""

    def _vacate(self, seat: Seat) -> None:
        if seat.session:
            del self.by_session[seat.session]
            self._retired.add(seat.session)
        seat.vacate(self.now())

    def replace(self, seat: Seat, how: str) -> None:
        name, allowed = seat.name, self._recovery.restarts
        self._vacate(seat)
        seat.restarts += 1
        if seat.restarts > allowed:
            again = f", and has been restarted {allowed} time{'s' * (allowed > 1)}"
            raise RunError(f'federate "{name}" {how}{again if allowed else ""}.')
        log.warning('Federate "%s" %s (restart %d of %d).', name, how, seat.restarts, allowed)

    def _say_who_is_awaited(self, now: float) -> None:
        if now - self._told_at < _LONG_WAIT:
            return
        awaited = [
            f"{name} ({seat.state(now)})"
            for name, seat in self.by_name.items()
            if (seat.sent or not seat.session) and now - seat.asked_at > _LONG_WAIT
        ]
        if awaited:
            self._told_at = now
            log.info("Waiting for %s.", listing(awaited))
