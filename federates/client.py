"""The federate's end of the wire: it dials the coordinator and serves until the run ends."""

import logging
import sys
import threading
import time
from contextlib import suppress

import zmq

from federates.server import Server
from protocol import transport
from protocol.codec import Malformed, decode, encode
from protocol.errors import BadInput, RunError
from protocol.keys import Key
from protocol.messages import (
    VERSION,
    Done,
    Goodbye,
    Heartbeat,
    Hello,
    Message,
    Request,
    Setup,
    Welcome,
)
from protocol.transport import HEARTBEAT, NO_RUN, Envelope, Socket

log = logging.getLogger("bucketsim")

_LONG_WAIT = 15.0
_PAUSE = 0.2
_BROKEN_HANDSHAKES = 5
_NO_WAIT = int(zmq.DONTWAIT)


class Client:
    def __init__(
        self,
        address: str,
        name: str,
        key: Key | None,
        server: Server,
        wait: float,
        run: bytes = NO_RUN,
    ) -> None:
        """`wait` is how many seconds the coordinator may take to appear, or to come back."""
        self._address = transport.endpoint(address)
        self._name = name
        self._key = key
        self._server = server
        self._wait = wait
        self._run = run
        self._answered = (0, b"")
        self._busy = self._joined = False
        self._heard_at = self._told_at = time.monotonic()
        self._greeted_at = 0.0
        self._broken = 0
        self._stop = threading.Event()

    def serve(self) -> None:
        context: transport.Context = zmq.Context()
        socket = transport.dial(context, self._address, self._key)
        socket.rcvtimeo = int(_PAUSE * 1000)
        monitor = socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_FAILED_AUTH
            | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
            | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
        )
        heart = threading.Thread(target=self._beat, args=(context, socket.routing_id), daemon=True)
        try:
            socket.connect(self._address)
            heart.start()
            self._idle(socket, monitor)
            while self._step(socket, monitor):
                pass
        finally:
            self._stop.set()
            if heart.is_alive():
                heart.join()
            socket.disable_monitor()
            monitor.close(0)
            socket.close()
            context.term()

    def _step(self, socket: Socket, monitor: Socket) -> bool:
        try:
            envelope = transport.read(socket, socket.recv(copy=False))
            message = decode(envelope.body)
        except zmq.Again:
            self._idle(socket, monitor)
        except transport.OtherVersion as other:
            reason = f"it speaks protocol {other.version}, and this end {VERSION}."
            raise self._refused(f"{reason} Install the same bucketsim on both.") from None
        except Malformed as error:
            log.warning("Dropped a message from the coordinator: %s.", error)
        else:
            return self._handle(socket, envelope, message)
        return True

    def _handle(self, socket: Socket, envelope: Envelope, message: Message) -> bool:
        if message.type == "refusal":
            raise self._refused(message.reason)
        if self._run not in (NO_RUN, envelope.run):
            raise self._refused(f"it holds run {envelope.run.hex()}, not run {self._run.hex()}.")
        if message.type == "grant" or isinstance(message, Request):
            self._answer(socket, envelope, message)
        elif isinstance(message, Welcome):
            self._joined = True
        elif isinstance(message, Goodbye):
            socket.linger = 1000
            transport.send(socket, envelope.run, envelope.sequence, encode(Done()))
            if message.error:
                raise RunError(f"the coordinator ended the run: {message.error}")
            return False
        self._heard_at = time.monotonic()
        return True

    def _answer(self, socket: Socket, envelope: Envelope, request: Request) -> None:
        last = self._answered[0]
        if envelope.sequence != last:
            if envelope.sequence != last + 1 and not isinstance(request, Setup):
                return
            self._run, self._busy = envelope.run, True
            self._answered = envelope.sequence, self._server.answer(request)
            self._busy = False
        try:  # noqa: SIM105
            transport.send(socket, self._run, *self._answered, _NO_WAIT)
        except zmq.Again:
            pass  # the coordinator asks again

    def _idle(self, socket: Socket, monitor: Socket) -> None:
        now = time.monotonic()
        if now - self._greeted_at >= HEARTBEAT:
            self._greeted_at = now
            with suppress(zmq.Again):
                transport.send(socket, self._run, 0, encode(Hello(name=self._name)), _NO_WAIT)
        self._check_handshakes(monitor)
        silent = now - self._heard_at
        if silent > self._wait:
            raise RunError(
                f"no word from a coordinator at {self._address} for {silent:.0f} s. "
                "Check the address and that it is running."
            )
        if silent > _LONG_WAIT and now - self._told_at > _LONG_WAIT:
            self._told_at = now
            log.info("%s is waiting for the coordinator at %s.", self._name, self._address)

    def _check_handshakes(self, monitor: Socket) -> None:
        # A refused client's sends succeed, so only the monitor tells.
        while monitor.poll(0):
            event = int.from_bytes(monitor.recv_multipart()[0][:2], sys.byteorder)
            if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                raise self._refused("it does not know this key. Use one from the same key set.")
            self._broken += 1
            mismatch = event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
            if not self._joined and (mismatch or self._broken >= _BROKEN_HANDSHAKES):
                cause = "this key is from another key set, or the coordinator runs without keys"
                raise self._refused(
                    f"the handshake fails: {cause if self._key else 'it wants a key (--key)'}."
                )

    def _refused(self, reason: str) -> BadInput:
        return BadInput(f'the coordinator at {self._address} refused "{self._name}": {reason}')

    def _beat(self, context: transport.Context, session: bytes) -> None:
        """Say "alive" while a bucket computes, on a socket of this thread's own."""
        heartbeat = encode(Heartbeat(session=session))
        with transport.dial(context, self._address, self._key) as socket:
            connected = False
            while not self._stop.wait(HEARTBEAT):
                if self._busy and not connected:
                    socket.connect(self._address)
                    connected = True
                with suppress(zmq.Again):
                    if self._busy:
                        transport.send(socket, self._run, 0, heartbeat, _NO_WAIT)
                while socket.poll(0):
                    socket.recv()
