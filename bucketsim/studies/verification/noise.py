"""How much the headline figures vary between independent runs of the whole federation."""

import math
from collections.abc import Sequence

from bucketsim.results.checks.check import Check
from bucketsim.studies.verification.headlines import Headline, Runs

_NAME = "replications"


class Noise:
    """A figure is known well enough if its half-width is within twice the tolerance."""

    def __init__(self, figures: Sequence[Headline], runs: Runs, tolerance: float) -> None:
        self._runs, self._tolerance = runs, tolerance
        self._widths = {
            each: width / each.scale(runs)
            for each in figures
            if (width := each.estimate(runs).half_width) and each.scale(runs)
        }
        self._widest = max(self._widths, key=self._widths.__getitem__, default=None)
        self.excess = max(self._widths.values(), default=0.0) / (2 * tolerance)
        """The widest half-width over the one that is allowed."""

    @property
    def short(self) -> str:
        if len(self._runs) < 2:
            return "Not known"
        return f"Within {self._share(self._widest)}" if self._widest else "Not at all"

    def check(self) -> Check:
        count, widest = len(self._runs), self._widest
        if count < 2:
            return Check(_NAME, "not made", "One run cannot show how much runs differ.")
        if not widest:
            return Check(_NAME, "passed", f"All {count} seeds give the same headline figures.")
        found = widest.estimate(self._runs)
        detail = (
            f"Over {count} independent runs, the least certain figure is {widest.name}, "
            f"{widest.show(found)}. A single run can be off by "
            f"{self._share(widest, math.sqrt(count))}."
        )
        if self.excess <= 1:
            return Check(_NAME, "passed", detail)
        needed = math.ceil(count * self.excess**2)
        remedy = f"Verify with --replications {needed}, or with a longer horizon."
        return Check(_NAME, "failed", detail, remedy)

    def _share(self, each: Headline, times: float = 1.0) -> str:
        if each.is_share:
            return f"±{100 * times * self._widths[each] * each.scale():.1f} points"
        return f"±{max(times * self._widths[each], 0.001):.1%}"
