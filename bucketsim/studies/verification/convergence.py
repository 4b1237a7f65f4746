"""Which figures move when the bucket shrinks, and the largest bucket that is accurate enough."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bucketsim.results.checks.check import Check
from bucketsim.studies.verification.headlines import Headline, Runs
from federates.interface.federate import Estimate

_NAME = "bucket"
_MOST_NAMED = 3
_MOST_HALVINGS = 4


class Rung(NamedTuple):
    """One bucket size, and its runs."""

    size: int
    label: str
    runs: Runs
    is_as_written: bool


class FigureMove(NamedTuple):
    """How far a figure at one size is from that at the smallest."""

    figure: Headline
    rung: Rung
    difference: Estimate
    limit: float
    """The difference that matters."""

    @property
    def verdict(self) -> str:
        mean, width = self.difference
        if mean is None or width is None:
            return "too noisy to tell"
        if abs(mean) > max(width, self.limit):
            return "matters"
        if abs(mean) + width > 2 * self.limit:
            return "too noisy to tell"
        return "too small to matter" if abs(mean) > width else "within noise"

    @property
    def excess(self) -> float:
        return abs(self.difference.mean or 0) / self.limit if self.limit else 0.0


class Convergence:
    """The rungs go from the largest bucket to the smallest, with which the others are compared.

    A link's error is in proportion to the bucket, so the smallest has an error too. A bucket four
    times as large differs from it by only three quarters of its own error, and one twice as large
    by half. The limits are narrowed by as much.
    """

    def __init__(
        self, figures: Sequence[Headline], rungs: Sequence[Rung], tolerance: float
    ) -> None:
        self.rungs = rungs
        *larger, self._finest = rungs
        self.moves = [
            FigureMove(
                each,
                rung,
                each.change(self._finest.runs, rung.runs),
                tolerance * self._share_seen(rung) * each.scale(rung.runs, self._finest.runs),
            )
            for rung in larger
            for each in figures
            # What few replications have, such as a rare product's flow time, cannot be paired.
            if each.values(rung.runs) and each.values(self._finest.runs)
        ]
        self.largest: Rung | None = None
        """That is accurate enough, as are those below it."""
        for rung in reversed(larger):
            if self._found("matters", rung) or self._found("too noisy to tell", rung):
                break
            self.largest = rung

    @property
    def is_too_noisy(self) -> bool:
        """Whether more runs could change which size is the largest that is accurate enough."""
        for rung in reversed(self.rungs[:-1]):
            if self._found("matters", rung):
                return False
            if self._found("too noisy to tell", rung):
                return True
        return False

    @property
    def short(self) -> str:
        if self.largest:
            return self.largest.label
        return "Too noisy to tell" if self.is_too_noisy else "None of those tried"

    def check(self, flags: Callable[[int], str]) -> Check:
        """`flags` gives the options that make a run with a bucket of some size."""
        first, finest = self.rungs[0], self._finest
        lead = "" if first.is_as_written else "This is for the policy's median size, held fixed. "
        smaller = " and ".join(rung.label for rung in self.rungs[1:])
        if self.largest is first:
            detail = (
                f"A bucket of {first.label} is accurate enough: with {smaller}, no headline "
                "figure moves by more than its noise and by enough to matter."
            )
            return Check(_NAME, "passed", lead + detail)
        if moved := next(filter(None, (self._found("matters", r) for r in self.rungs)), None):
            return Check(_NAME, "failed", lead + self._describe(moved), self._remedy(flags))
        unsure = max(self._found("too noisy to tell"), key=lambda move: move.excess)
        count = len(finest.runs)
        detail = (
            f"With {count} runs, {unsure.figure.name} is too noisy to tell whether the bucket "
            f"matters. Verify with --replications {4 * count}, or with a longer horizon."
        )
        return Check(_NAME, "not made", detail)

    def _describe(self, moved: Sequence[FigureMove]) -> str:
        rung, finest = moved[0].rung, self._finest
        worst = [move.figure for move in sorted(moved, key=lambda move: -move.excess)]
        told = [
            f"{each.name} goes from {each.show(Estimate(each.estimate(rung.runs).mean))} "
            f"to {each.show(Estimate(each.estimate(finest.runs).mean))}"
            for each in worst[:_MOST_NAMED]
        ]
        rest = len(worst) - len(told)
        more = f" {rest} more figure{'s move' if rest > 1 else ' moves'} too." if rest else ""
        return (
            f"As the bucket shrinks from {rung.label} to {finest.label}, {'; '.join(told)}.{more}"
        )

    def _remedy(self, flags: Callable[[int], str]) -> str:
        if self.largest:
            return f"Use a bucket of {self.largest.label}: {flags(self.largest.size)}"
        if self.is_too_noisy:
            return f"Verify again with a smaller bucket: {flags(self.rungs[-2].size)}"
        last = self.rungs[-2]
        excess, size = max(move.excess for move in self._found("matters", last)), last.size
        for _ in range(_MOST_HALVINGS):
            if excess > 1 and size > 1:
                excess, size = excess / 2, size // 2
        return f"No bucket tried is known to be accurate enough. Verify again with {flags(size)}"

    def _share_seen(self, rung: Rung) -> float:
        return 1 - self._finest.size / rung.size

    def _found(self, verdict: str, rung: Rung | None = None) -> list[FigureMove]:
        return [m for m in self.moves if m.verdict == verdict and (rung is None or m.rung is rung)]
