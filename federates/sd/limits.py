"""How large a model may be. Beyond these it is refused, before it can use up time or memory."""

import sys

MOST_BYTES = 32 << 20
MOST_NESTING = 200
"""Of an equation's operators and calls, and of modules, macros and ranges in each other."""
MOST_MEMBERS = 1_000_000
"""Of all ranges together."""
MOST_ELEMENTS = 10_000_000
"""Of all variables together, with those that functions add."""
MOST_EQUATIONS = 50_000
"""Once macros, modules and functions are written out. One over an array counts once."""
MOST_TERMS = 100_000_000
"""That one equation adds up, over all its elements."""
MOST_ORDERED_TERMS = 5_000_000
"""The same, for arrays that must be ordered element by element."""
MOST_IN_TRANSIT = 20_000_000
"""Numbers that delays, conveyors and histories hold."""


def make_room_for_nesting() -> None:
    """Each level of an equation takes several of Python's frames, which are not on the C stack."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 20 * MOST_NESTING))
