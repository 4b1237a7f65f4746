"""The process of one federate in a local run."""

import json
import logging
import math
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

from federates.client import Client
from federates.server import Server
from federates.usercode import Code
from protocol.errors import BadInput, RunError
from protocol.keys import Key


def _end_with_parent() -> None:
    while os.read(0, 1024):
        pass
    os._exit(1)


def main() -> None:
    if not (line := sys.stdin.readline()):
        return
    orders = json.loads(line)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logging.basicConfig(format="\r%(message)s" if sys.stderr.isatty() else "%(message)s")
    logging.getLogger("bucketsim").setLevel(logging.INFO)
    key, server = Key(**orders["key"]), Server(Code(Path(orders["folder"])))
    run = bytes.fromhex(orders["run"])
    with suppress(BadInput, RunError):  # the coordinator has told the user
        Client(orders["address"], key.name, key, server, math.inf, run).serve()


if __name__ == "__main__":
    main()
