"""Whether the headline figures are precise enough."""

from bucketsim.results.checks.check import Checker, Judgement, Totals


class ReplicationsChecker(Checker):
    name = "replications"

    def judge(self, totals: Totals) -> Judgement:
        return self.not_made("The intervals were not judged.")
