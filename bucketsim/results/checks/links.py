"""Whether the error that bucketing causes on a link matters."""

from bucketsim.results.checks.check import Checker, Judgement, Totals
from bucketsim.results.links import link_warnings


class LinksChecker(Checker):
    name = "links"

    def judge(self, totals: Totals) -> Judgement:
        if not (errors := self.store.fact("links", {})):
            return self.not_made("No link was measured.")
        if warnings := list(link_warnings(self.federation, self.ready, errors)):
            return self.failed(warnings)
        return self.passed("No link's error is large enough to matter.")
