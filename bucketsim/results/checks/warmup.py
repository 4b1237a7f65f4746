"""Whether the start of the run biases its headline figures."""

from bucketsim.results.checks.check import Checker, Judgement, Totals


class WarmupChecker(Checker):
    name = "warm-up"

    def judge(self, totals: Totals) -> Judgement:
        if totals.measures and self.federation.warmup >= totals.end:
            problem = "The run ended within its warm-up, so its statistics leave none out."
            return self.failed([problem], "Shorten the warm-up, or let the run go on for longer.")
        return self.not_made("The start of the run was not compared with the rest.")
