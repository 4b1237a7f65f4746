"""The process of one federate in a local run. Its arguments are its kind, if known, and name."""

import gc
import importlib
import json
import logging
import math
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from bucketsim.launch.process_setup import end_with_parent, set_up_process
from bucketsim.launch.scheduling import batch_scheduling
from protocol.errors import BadInput, RunError


def import_for_copies(kinds: list[str]) -> None:
    """Do once what several processes would each do. The rest they do side by side."""
    from federates.interface.registry import import_ahead, kind_named
    from federates.native.cache import cache_folder
    from federates.native.cores import usable_cores

    cache_folder()  # if it is a temporary one, only this process can remove it
    importlib.import_module("federates.serving.client")
    if len(kinds) > usable_cores():
        importlib.import_module("federates.native.engine")
    classes = [type(kind_named(kind)) for kind in kinds]
    for kind, each in zip(kinds, classes, strict=True):
        each.spec.model_rebuild()  # its validator, which is otherwise built when first used
        if classes.count(each) > 1:
            import_ahead(kind)


def main(kind: str) -> None:
    pipe = set_up_process()
    gc.set_threshold(50_000, 50)  # imports and large tables make many objects, and no garbage
    from federates.guests.usercode import Code
    from federates.interface.registry import import_ahead
    from federates.serving.client import Client
    from federates.serving.server import Server
    from protocol.keys import Key

    import_ahead(kind)
    with pipe:
        if not (line := pipe.read()):
            return
    orders = json.loads(line)
    end_with_parent(lambda: shutil.rmtree(orders["private"], ignore_errors=True))
    logging.basicConfig(format="\r%(message)s" if sys.stderr.isatty() else "%(message)s")
    logging.getLogger("bucketsim").setLevel(logging.INFO)
    key, server = orders["key"] and Key(**orders["key"]), Server(Code(Path(orders["folder"])))
    run = bytes.fromhex(orders["run"])
    with batch_scheduling(), suppress(BadInput, RunError):  # the coordinator has told the user
        Client(orders["address"], orders["name"], key, server, math.inf, run).serve()
    gc.freeze()  # so that the exit does not search them all


if __name__ == "__main__":
    main(sys.argv[1])
