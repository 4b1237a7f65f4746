"""A federate's running totals at a few times, from which the checks judge its headline figures."""

from collections.abc import Sequence

from protocol.messages import Course, Figure


class Logbook:
    """A logbook keeps a row at each look: the time, and then two running totals for each figure."""

    def __init__(self, figures: Sequence[Figure], replications: int, start: int = 0) -> None:
        self.rows: list[list[float]] = [[start] + [0.0, 0.0] * len(figures)]
        self._figures, self._replications = figures, replications

    def add(self, now: int, *ratios: tuple[float, float]) -> None:
        """Each figure is the growth of its first total over the growth of its second."""
        self.rows = [*self.rows, [now, *(float(total) for ratio in ratios for total in ratio)]]

    def course(self, is_ongoing: bool | None, changes: Sequence[int], fill: int = 0) -> Course:
        times, *totals = map(list, zip(*self.rows, strict=True))
        pairs = zip(totals[::2], totals[1::2], strict=True)
        return Course(
            times=times,
            figures=dict(zip(self._figures, pairs, strict=True)),
            replications=self._replications,
            is_ongoing=is_ongoing,
            first_change=min((time for time in changes if time > 0), default=None),
            fill=fill,
        )
