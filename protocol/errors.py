"""The two ways in which a run goes wrong, the log, and the wording that messages share."""

import difflib
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

Place = tuple[str | int, ...]
MOST_ERRORS = 30
log = logging.getLogger("bucketsim")


class BadInput(Exception):
    """The user's input is wrong, and nothing was run.

    Args:
        message: What is wrong, and what to do.
        at: The path of keys to the fault, which gives the message its file and line.

    Attributes:
        errors: The message of each error. A scenario's are listed together, one on each line.
    """

    def __init__(self, message: str, at: Sequence[str | int] | None = None) -> None:
        super().__init__(message)
        self.at: Place | None = None if at is None else tuple(at)
        self.errors = [message]
        self.others: list[BadInput] = []
        """Those that the same check found."""
        self.stands_alone = False
        """Whether it is wrong whatever the rest of the input says."""

    def below(self, *keys: str | int) -> "BadInput":
        """The same error, with its place below these `keys`."""
        error = BadInput(str(self), (*keys, *(self.at or ())))
        error.others = [other.below(*keys) for other in self.others]
        error.stands_alone = self.stands_alone
        return error


def raise_any(errors: Iterable[BadInput]) -> None:
    """Raise the first of these errors, with as many of the others as can be listed."""
    if found := list(islice(errors, MOST_ERRORS + 1)):
        found[0].others = found[1:]
        raise found[0] from None


class RunError(Exception):
    """A run began and could not finish. What it had stored is kept, and `resume` continues it."""


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Any BadInput raised meanwhile lies below these keys."""
    try:
        yield
    except BadInput as error:
        raise error.below(*keys) from None


def suggest(name: object, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists some."""
    names = {choice.casefold(): choice for choice in valid}
    if near := difflib.get_close_matches(str(name).casefold(), names, n=1):
        return f'Did you mean "{names[near[0]]}"?'
    if not names:
        return "There are none to choose from."
    return f"Choose from: {listing(names.values())}."


def loosely(name: str) -> str:
    """A name without its letter case and its surrounding space."""
    return name.strip().casefold()


def listing(names: Iterable[str], most: int = 12) -> str:
    """Join names with commas, and only count those beyond the first few."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


class Unused(NamedTuple):
    """A setting that never comes into play."""

    setting: str
    names: Iterable[str] | None
    """Of the products, stations or items that have it. None if there is just one such setting."""
    reason: str
    outcome: str = "has no effect"


def unused_notes(found: Iterable[Unused]) -> Iterator[str]:
    """One note for each setting and reason, with the first few names and a count of the rest."""
    names: dict[Unused, dict[str, None]] = {}
    for each in found:
        if own := dict.fromkeys([""] if each.names is None else each.names):
            names.setdefault(each._replace(names=None), {}).update(own)
    for (setting, _, reason, outcome), own in names.items():
        whose = f" ({listing(own, 5)})" if any(own) else ""
        yield f"{setting}{whose} {outcome}: {reason}"
