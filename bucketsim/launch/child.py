"""The process of one federate in a local run."""

import gc
import json
import logging
import math
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from bucketsim.launch.offspring import end_with_parent, settle_in
from federates.client import Client
from federates.server import Server
from federates.usercode import Code
from protocol.errors import BadInput, RunError
from protocol.keys import Key


def main() -> None:
    with settle_in() as pipe:
        if not (line := pipe.read()):
            return
    orders = json.loads(line)
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    end_with_parent(lambda: shutil.rmtree(orders["private"], ignore_errors=True))
    logging.basicConfig(format="\r%(message)s" if sys.stderr.isatty() else "%(message)s")
    logging.getLogger("bucketsim").setLevel(logging.INFO)
    key, server = orders["key"] and Key(**orders["key"]), Server(Code(Path(orders["folder"])))
    run = bytes.fromhex(orders["run"])
    with suppress(BadInput, RunError):  # the coordinator has told the user
        Client(orders["address"], orders["name"], key, server, math.inf, run).serve()
    gc.freeze()  # so that the exit does not search them all


if __name__ == "__main__":
    main()
