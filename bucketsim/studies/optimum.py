"""Searches a study's decision variables with Optuna, and measures the best on fresh seeds."""

import random
from collections.abc import Callable, Iterator
from typing import Any

from bucketsim.studies.design import Design, Variant
from bucketsim.studies.goal import OptimizeSpec
from bucketsim.studies.ranges import Range
from bucketsim.studies.results import Choice, Outcomes, TriedCandidate, means_of
from bucketsim.studies.runner import Runner
from federates.values.arithmetic import divide_up
from protocol.errors import BadInput, RunError, suggest

Progress = Callable[[int, int], None]
"""It is told how many runs of how many are done."""
Places = tuple[float, ...]
"""A candidate, as the place of each variable's value within its range."""

FRESH = 1_000_000
"""How far apart the first replications of the stages are, beyond what any stage can use."""
_MOST_PROBES = 40
_EXPLORING = 0.65
"""The share of the candidates that the sampler chooses. The rest refine the best of them."""
# The sampler goes by ranks alone, so this puts every candidate that breaks a constraint last.
_BEYOND_ANY_OBJECTIVE = 1e200


def probes(design: Design) -> list[Variant]:
    """Candidates from all over the ranges. If every one is refused, the study itself is wrong."""
    chance, ranges = random.Random(0), design.ranges.values()
    shares = [[share] * len(ranges) for share in (0.0, 1.0, 0.5)]
    shares += [[chance.random() for _ in ranges] for _ in range(_MOST_PROBES)]
    found = (design.candidate(list(map(Range.place_at, ranges, each))) for each in shares)
    return list({variant.name: variant for variant in found}.values())


def require_optuna() -> Any:
    try:
        import optuna
    except ImportError:
        raise BadInput("optimize needs Optuna. Install bucketsim[optimize].") from None
    return optuna


class Search:
    """It depends on the runs' results alone, so a study that is run again retraces it for free."""

    def __init__(
        self, design: Design, goal: OptimizeSpec, runner: Runner, progress: Progress
    ) -> None:
        self._design, self._goal, self._runner, self._progress = design, goal, runner, progress
        self._tried: dict[str, TriedCandidate] = {}
        self._names: dict[Places, str] = {}
        self._replications = design.spec.replications
        stages = 2 if goal.confirm > 1 else 1
        self._all_runs = (goal.candidates + stages * goal.confirm) * self._replications
        self._runs_done = 0

    def run(self) -> tuple[Choice, Outcomes]:
        optuna = require_optuna()
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        try:
            self._explore(optuna)
        finally:
            optuna.logging.set_verbosity(verbosity)
        return self._confirm()

    def _confirm(self) -> tuple[Choice, Outcomes]:
        """Choose among the best, and then measure them.

        Whatever wins a comparison owes some of that to luck. So the runs that give the figures
        come last, have seeds of their own, and choose nothing.
        """
        ranked = sorted(self._tried.values(), key=lambda each: self._goal.rank(each.means))
        finalists = [each.variant for each in ranked if not each.error][: self._goal.confirm]
        if not finalists:
            raise RunError(f"every candidate failed. The first: {ranked[0].error}")
        tried, final = list(self._tried.values()), self._run(finalists, FRESH)
        if len(finalists) == 1:
            return Choice(tried, finalists, {}, True), final

        def rank(variant: Variant) -> tuple[bool, float, float]:
            runs = final[variant.name].values()
            has_failed = any(run["status"] != "complete" for run in runs)
            return has_failed, *self._goal.rank(means_of(runs, self._goal.measures))

        finalists.sort(key=rank)
        _, breach, _ = rank(finalists[0])
        return Choice(tried, finalists, final, not breach), self._run(finalists, 2 * FRESH)

    def _explore(self, optuna: Any) -> None:
        spaces = {path: _space(optuna, each) for path, each in self._design.ranges.items()}
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
        is_settled, candidates = False, self._goal.candidates
        while len(self._tried) < candidates:
            if is_settled or len(self._tried) >= _EXPLORING * candidates:
                if not (nearby := next(self._neighbours(), ())):
                    return
                study.enqueue_trial(dict(zip(spaces, nearby, strict=True)))
            trial = study.ask(spaces)
            places = tuple(trial.params[path] for path in spaces)
            variant = self._design.candidate(places)
            self._names[places] = variant.name
            if not (is_settled := variant.name in self._tried):
                self._tried[variant.name] = self._try(variant)
            study.tell(trial, self._score(places))

    def _score(self, places: Places) -> float:
        breach, value = self._goal.rank(self._tried[self._names[places]].means)
        return _BEYOND_ANY_OBJECTIVE * (1 + min(breach, 1e50)) if breach else value

    def _neighbours(self) -> Iterator[Places]:
        """Untried candidates that differ in one variable from the best, then from the next best."""
        chance, variables = random.Random(len(self._tried)), list(self._design.ranges.values())
        for places in sorted(self._names, key=self._score):
            others = [
                (*places[:number], place, *places[number + 1 :])
                for number, variable in enumerate(variables)
                for place in _moves(variable, places[number], [p[number] for p in self._names])
            ]
            chance.shuffle(others)
            for other in (other for other in others if other not in self._names):
                if self._design.candidate(other).name not in self._tried:
                    yield other

    def _try(self, variant: Variant) -> TriedCandidate:
        try:
            self._runner.job(variant)
        except (BadInput, RunError) as error:
            self._runs_done += self._replications
            return TriedCandidate(variant, {}, str(error))
        runs = [run for _, run in sorted(self._run([variant], 0)[variant.name].items())]
        if errors := [run["error"] for run in runs if run["status"] != "complete"]:
            return TriedCandidate(variant, {}, errors[0])
        for name in self._goal.measures:
            if name not in (known := runs[0]["measures"]):
                problem = f'there is no measure "{name}". {suggest(name, known)}'
                raise self._design.fault(problem, ("optimize",))
        return TriedCandidate(variant, means_of(runs, self._goal.measures), "")

    def _run(self, variants: list[Variant], first: int) -> Outcomes:
        before = self._runs_done
        self._runs_done += len(variants) * self._replications
        replications = range(first, first + self._replications)
        return self._runner.run(
            variants, replications, lambda done: self._progress(before + done, self._all_runs)
        )


def _moves(variable: Range, here: float, tried: list[float]) -> list[float]:
    """Every other choice, or else halfway to the nearest tried value on each side."""
    if variable.choices:
        return list(range(len(variable.choices)))
    last = variable.last_place
    below = max((each for each in tried if each < here), default=0)
    above = min((each for each in tried if each > here), default=1 if last is None else last)
    if last is None:
        return [(below + here) / 2, (here + above) / 2]
    return [int(below + here) // 2, divide_up(int(here + above), by=2)]


def _space(optuna: Any, variable: Range) -> Any:
    if variable.choices:
        return optuna.distributions.CategoricalDistribution(range(len(variable.choices)))
    if variable.last_place is None:
        return optuna.distributions.FloatDistribution(0, 1)
    return optuna.distributions.IntDistribution(0, variable.last_place)
