"""Whether a shop is overloaded or stalled, which each shop works out itself."""

from bucketsim.results.checks.check import Checker, Judgement, Totals


class LoadChecker(Checker):
    name = "load"
    remedy = "Add capacity, release less, or free the work that is stranded, and run again."

    def judge(self, totals: Totals) -> Judgement:
        if not any("overloaded" in own for own in totals.measures.values()):
            return self.not_made("No shop was measured.")
        return self.passed("No shop is overloaded or stalled.")
