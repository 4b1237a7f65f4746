"""Whether the size of the bucket decides the result."""

from bucketsim.results.checks.check import Checker, Judgement, Totals


class BucketChecker(Checker):
    name = "bucket"

    def judge(self, totals: Totals) -> Judgement:
        return self.not_made("The bucket was not compared with the lead times.")
