"""An engine's kernels, as machine code or as Python for a debugger and for coverage."""

import functools
import os
import pkgutil
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from federates.native import loader
from federates.native.cores import usable_cores
from federates.native.loader import Engine
from federates.native.tables import State
from protocol.errors import BadInput

Numbers = tuple[int, int, int]
_Call = Callable[[State, int, int, int, int, int], int]
# Below this many seconds a share, handing replications to threads costs more than it saves.
_WORTH_THREADS = 0.0005


class Replications:
    """Runs an engine on all instances of a state, on threads where cores are free.

    Attributes:
        thread_of: For each instance, the number of the thread that may run it.
    """

    def __init__(self, engine: Engine, count: int) -> None:
        loaders: dict[str, Callable[[Engine], _Call]] = {
            "compiled": _compiled,
            "python": _as_python,
        }
        if (way := os.environ.get("BUCKETSIM_KERNELS") or "compiled") not in loaders:
            raise BadInput(f'BUCKETSIM_KERNELS is "{way}". Set it to compiled or python.')
        self._engine, self._is_compiled = engine, way == "compiled"
        self._load = functools.partial(loaders[way], engine)
        self.threads = min(usable_cores(), count)
        firsts = [count * thread // self.threads for thread in range(self.threads + 1)]
        self.thread_of = np.arange(self.threads).repeat(np.diff(firsts))
        self._count, self._shares, self._whole = count, list(pairwise(firsts)), [(0, count)]
        self._pool: ThreadPoolExecutor | None = None
        self._is_heavy = False

    def compile_ahead(self) -> None:
        if self._is_compiled:
            loader.compile_ahead(self._engine)

    def run(self, state: State, numbers: Numbers, on_stop: Callable[[int, int], None]) -> None:
        """The first call loads the engine, which may take compiling.

        Args:
            numbers: The entry's arguments after the state.
            on_stop: Gets the reason and the instance if one gives up, while no kernel runs. Unless
                it raises, that instance is run again.
        """
        call, left = self._load(), self._shares if self._is_heavy else self._whole
        while left:
            (first, end), others = left[0], left[1:]
            offers = self._offer(others, state, numbers) if others else []
            # Waiting for the other threads must not count, or it would justify itself.
            began = time.perf_counter()
            stops = [call(state, first, end, *numbers)]
            each_took = (time.perf_counter() - began) / (end - first)
            self._is_heavy = each_took * self._count / self.threads > _WORTH_THREADS
            for share, offer in zip(others, offers, strict=True):
                # If no core was free to begin a share, waiting for one would only add delay.
                stops.append(call(state, *share, *numbers) if offer.cancel() else offer.result())
            if not any(stops):
                return
            stopped = [
                (*divmod(stop, 256), end)
                for stop, (_, end) in zip(stops, left, strict=True)
                if stop
            ]
            for instance, reason, _ in stopped:
                on_stop(reason, instance)
            left = [(instance, end) for instance, _, end in stopped]

    def run_in_turn(self, state: State, numbers: Numbers) -> None:
        """One instance after another, on this thread. None may give up."""
        stop = self._load()(state, 0, self._count, *numbers)
        assert not stop

    def _offer(
        self, shares: list[tuple[int, int]], state: State, numbers: Numbers
    ) -> list[Future[int]]:
        self._pool = self._pool or ThreadPoolExecutor(self.threads - 1)
        return [self._pool.submit(self._load(), state, *share, *numbers) for share in shares]


@functools.cache
def _compiled(engine: Engine) -> _Call:
    loop = loader.load(engine)
    return lambda state, *arguments: loop(state.address, state.stride, *arguments)


def _as_python(engine: Engine) -> _Call:
    from federates.native import python_mode

    return functools.partial(python_mode.call, pkgutil.resolve_name(engine.entry))
