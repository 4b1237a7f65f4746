"""The barrier of one bucket: who may run now, and whether all have reported."""

from collections.abc import Collection, Mapping


class Barrier:
    def __init__(self, due: Collection[str], follows: Mapping[str, Collection[str]]) -> None:
        """`follows` gives, for a federate, those that must report before it may run.

        Those that may run at the same time are listed in the order of `due`.
        """
        present = set(due)
        self._held = {
            name: senders
            for name in due
            if name in follows and (senders := present.intersection(follows[name]))
        }
        self.first = [name for name in due if name not in self._held]
        self.awaited = set(self.first)

    def arrive(self, name: str) -> list[str]:
        """Take a federate's report, and return those that may run because of it."""
        self.awaited.remove(name)
        freed = []
        for follower, senders in self._held.items():
            if name in senders:
                senders.remove(name)
                if not senders:
                    freed.append(follower)
        self.awaited.update(freed)
        return freed


def by_urgency(names: Collection[str], follows: Mapping[str, Collection[str]]) -> list[str]:
    """Those with the longest chain of others that wait for them come first."""
    chains = dict.fromkeys(names, 0)
    waiting = set(follows)
    for length in range(1, len(names)):
        awaited = {sender for name in waiting for sender in follows[name]}
        chains |= dict.fromkeys(awaited, length)
        waiting = awaited.intersection(follows)
    return sorted(names, key=lambda name: -chains[name])
