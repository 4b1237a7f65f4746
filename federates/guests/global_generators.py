"""Keeps a model's use of the global random generators apart from everyone else's."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


class PrivateGenerators:
    """A state of its own for the generators of `random` and `numpy.random`."""

    def __init__(self, seed: int) -> None:
        legacy = np.random.RandomState(seed)
        self._state: Any = random.Random(seed + 1).getstate(), legacy.get_state()
        self._first = self._state

    @property
    def has_drawn(self) -> bool:
        (own, legacy), (first_own, first_legacy) = self._state, self._first
        return own != first_own or not all(map(np.array_equal, legacy, first_legacy))

    @contextmanager
    def in_use(self) -> Iterator[None]:
        others = random.getstate(), np.random.get_state()
        random.setstate(self._state[0])
        np.random.set_state(self._state[1])
        try:
            yield
        finally:
            self._state = random.getstate(), np.random.get_state()
            random.setstate(others[0])
            np.random.set_state(others[1])
