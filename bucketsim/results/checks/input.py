"""Whether the input is plausible, and was read as it was meant."""

from bucketsim.results.checks.check import Checker, Judgement, Totals


class PlausibilityChecker(Checker):
    name = "input"
    remedy = "Correct the scenario or its tables, unless this is what you meant."

    def judge(self, totals: Totals) -> Judgement:
        doubts, notes = self.federation.doubts, self.federation.notes
        if doubts:
            return self.failed(doubts, notes=notes)
        return self.passed("Nothing in the scenario or its tables is in doubt.", notes)
