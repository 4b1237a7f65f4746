"""Whether the models ran as they were written: their own warnings, trials and forks."""

from bucketsim.results.checks.check import Checker, Judgement, Totals
from bucketsim.results.tables import Reported
from coordinator.store import Store
from protocol.time import describe


class ModelsChecker(Checker):
    name = "models"

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._ended: dict[str, int] = {}
        self._about_the_original = store.fact("original", {}).get("warnings", [])

    def add(self, barrier: Reported) -> None:
        for name, report in barrier[1].items():
            if report.ended is not None:
                self._ended.setdefault(name, report.ended)

    def judge(self, totals: Totals) -> Judgement:
        summaries, decisions = self.store.summaries(), self.store.decisions()
        notes = [f"{name}: {note}" for name, own in summaries.items() for note in own.notes]
        warnings = [self._ending(name, totals.end) for name in sorted(self._ended)]
        warnings += dict.fromkeys(each.warning for each in decisions.values() if each.warning)
        warnings += self._about_the_original
        if warnings:
            return self.failed(warnings, notes=notes)
        if not summaries:
            return self.not_made("The federates give their warnings at the end of the run.")
        return self.passed("No federate has a warning about its model.", notes)

    def _ending(self, name: str, end: int) -> str:
        ended, unit = self._ended[name], self.federation.unit
        note = f"{name}: its model asked to end the run at {describe(ended, unit)}."
        if ended == end:
            return note
        return (
            f"{note} The run went on to the barrier at {describe(end, unit)} with its last "
            "outputs. Smaller buckets end it closer to that time."
        )
