"""A federate's place at the hub: the process that holds it, and how long it may keep us waiting."""

import re
import secrets
from dataclasses import dataclass, field

from coordinator.bus.channel import Conversation, check_deadline
from coordinator.bus.reply_checks import check_ports, check_records
from coordinator.federation import Federation
from protocol.errors import RunError
from protocol.messages import Message, Ready
from protocol.transport import HEARTBEAT

PRESUMED_DEAD = 4 * HEARTBEAT

_FEW_REPEATS, _MANY_REPEATS = 3, 10


@dataclass(slots=True)
class Seat:
    conversation: Conversation
    external: bool
    heard_at: float
    session: bytes | None = None
    is_bucketsim: bool = False
    ready: Ready | None = None
    """What another program answered to its set-up."""
    sequence: int = field(default_factory=lambda: secrets.randbits(62))
    sent: bytes | None = None
    sent_at: float = 0.0
    repeats: int = 0
    resend_at: float = 0.0
    asked_at: float = 0.0
    restarts: int = 0
    rivals: dict[bytes, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.conversation.name

    @property
    def seems_to_be_the_first_release(self) -> bool:
        """That one names no release, and drops our set-up for the fields that it does not know."""
        has_its_id = re.fullmatch(b"[0-9a-f]{32}", self.session or b"")
        is_deaf = not self.ready and self.repeats >= _FEW_REPEATS
        return bool(has_its_id and is_deaf and not (self.is_bucketsim or self.external))

    def state(self, now: float) -> str:
        if not self.session:
            return "not joined"
        silent = now - self.heard_at
        return f"silent for {silent:.0f} s" if silent > PRESUMED_DEAD else self.conversation.state

    def check_reply(self, message: Message) -> None:
        """Another program's answer. Raises Malformed."""
        check_records(message, self.external)
        if self.external:
            check_ports(message, self.ready)
        if isinstance(message, Ready):
            self.ready = message

    def check_timeouts(self, federation: Federation, now: float) -> None:
        silent, allowed = now - self.heard_at, federation.patience.silence
        if silent > allowed:
            raise RunError(
                f'federate "{self.name}" has been silent for {silent:.0f} s. Check its host and '
                "the network; `bucketsim resume` continues the run."
            )
        if not self.sent:
            return
        if self.repeats > max(allowed / HEARTBEAT, _MANY_REPEATS):
            raise RunError(
                f'federate "{self.name}" says that it is idle, and has left a request unanswered '
                f"{self.repeats} times. It must answer each under the same header."
            )
        check_deadline(federation, self.name, self.sent, now - self.sent_at)

    def vacate(self, now: float) -> None:
        self.session, self.sent, self.ready, self.heard_at = None, None, None, now
        self.rivals.clear()
        self.conversation.restart()
