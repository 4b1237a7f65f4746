"""The barrier of one bucket: who may run now, and whether all have reported."""

from collections.abc import Collection, Mapping


class Barrier:
    def __init__(self, due: Collection[str], follows: Mapping[str, Collection[str]]) -> None:
        """`follows` gives, for a federate, those that must report before it may run."""
        self._held = {
            name: senders
            for name in follows
            if name in due and (senders := {sender for sender in follows[name] if sender in due})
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
