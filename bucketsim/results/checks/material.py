"""Whether the links keep the material."""

from bucketsim.results.checks.check import Checker, Judgement, Totals


class MaterialChecker(Checker):
    name = "material"

    def judge(self, totals: Totals) -> Judgement:
        return self.not_made("No stock was compared across the links.")
