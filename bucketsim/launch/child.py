"""The process of one federate in a local run."""

import gc
import json
import logging
import math
import os
import shutil
import sys
import threading
from contextlib import suppress
from pathlib import Path

from federates.client import Client
from federates.server import Server
from federates.usercode import Code
from protocol.errors import BadInput, RunError
from protocol.keys import Key


def _end_with_parent(private: str) -> None:
    while os.read(0, 1024):
        pass
    shutil.rmtree(private, ignore_errors=True)  # the parent was killed, and could not
    os._exit(1)


def main() -> None:
    if not (line := sys.stdin.readline()):
        return
    orders = json.loads(line)
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    threading.Thread(target=_end_with_parent, args=[orders["private"]], daemon=True).start()
    logging.basicConfig(format="\r%(message)s" if sys.stderr.isatty() else "%(message)s")
    logging.getLogger("bucketsim").setLevel(logging.INFO)
    key, server = orders["key"] and Key(**orders["key"]), Server(Code(Path(orders["folder"])))
    run = bytes.fromhex(orders["run"])
    with suppress(BadInput, RunError):  # the coordinator has told the user
        Client(orders["address"], orders["name"], key, server, math.inf, run).serve()
    gc.freeze()  # so that the exit does not search them all


if __name__ == "__main__":
    main()
