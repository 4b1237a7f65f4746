"""Whether the input is plausible, and was read as it was meant."""

from bucketsim.results.checks.check import Checker, Judgement, Totals


class InputChecker(Checker):
    name = "input"

    def judge(self, totals: Totals) -> Judgement:
        doubts, notes = self.federation.doubts, self.federation.notes
        if doubts:
            return self.failed(doubts, notes=notes)
        return self.passed("Nothing in the scenario or its tables is in doubt.", notes)
