"""A study as it is written, and the variants that it makes."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from bucketsim.documents.document import Document
from bucketsim.runs.forking import ForkPoint
from bucketsim.scenario.scenario import WORKBOOKS, PathLike, Scenario, as_scenario
from bucketsim.scenario.schema import DRAFT, Schema
from bucketsim.scenario.spec import Versioned
from bucketsim.studies.goal import OptimizeSpec
from bucketsim.studies.ranges import Range, RangeSpec
from coordinator.federation import Federation
from coordinator.store import Store
from protocol.errors import BadInput, Place, loosely, suggest
from protocol.spec import Count, Fault, Spec
from protocol.time import UNITS, unit_name

MOST_VARIANTS = 10_000
BASELINE = "baseline"
Changes = dict[str, Any]


class PrecisionSpec(Spec):
    measure: str = "cost.total"
    relative: Annotated[float, Field(gt=0)] | None = None
    absolute: Annotated[float, Field(gt=0)] | None = None
    max_replications: Count = 200

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if (self.relative is None) == (self.absolute is None):
            raise Fault("half_width needs exactly one of relative and absolute.")
        return self


class OriginSpec(Spec):
    run: Any = Field(description="The folder of a stored run.")
    at: Any = Field(description="A time or a date.")


class StudySpec(Versioned):
    title: str = "study"
    scenario: Any = Field(default=None, description="The base scenario's file.")
    origin: OriginSpec | None = Field(default=None, alias="from")
    set: Changes = {}
    variants: dict[str, Changes | None] = {}
    factors: dict[str, Any] = Field(
        default={}, description="path: [values], or name: {level: changes}"
    )
    baseline: str | None = None
    replications: Annotated[Count, Field(le=100_000)] = 10
    within_runs: bool | None = Field(
        default=None, description="Replicate within one run of each variant, which is quicker."
    )
    measures: list[str] = Field(default=[], description="Those to put first.")
    half_width: PrecisionSpec | None = None
    optimize: OptimizeSpec | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.scenario is None) == (self.origin is None):
            raise Fault('a study needs exactly one of "scenario" and "from".')
        for key in ("variants", "factors", "baseline", "half_width") if self.optimize else ():
            if getattr(self, key):
                raise Fault(f"optimize chooses its own variants. Remove {key}.", key)
        return self


def study_schema() -> Schema:
    """Return the JSON Schema of study files."""
    schema = StudySpec.model_json_schema()
    schema["$defs"]["RangeSpec"]["type"] = ["object", "array"]
    return {"$schema": DRAFT, **schema}


@dataclass(frozen=True)
class Variant:
    """A variant is the base scenario with one combination of a study's changes."""

    name: str
    levels: dict[str, str]
    changes: Changes
    scenario: Scenario | None
    """With those changes, unless it goes on from a stored run."""
    refusal: str = ""
    """Why a candidate's changes cannot be made."""
    reshape: Callable[[Federation], Federation] | None = None
    """What is done to its federation once that is loaded."""
    followed: tuple[str, ...] | None = None
    """If given, its runs keep their details, with the course of these models' variables."""


def _ending(path: str, paths: Collection[str]) -> str:
    """As few of its last keys as tell it from the others."""
    keys = path.split(".")
    for first in reversed(range(1, len(keys))):
        ending = ".".join(keys[first:])
        if sum(f".{other}".endswith(f".{ending}") for other in paths) == 1:
            return ending
    return path


def _read(file: Path) -> Document:
    """A workbook is a study of its own what-ifs."""
    if file.suffix.lower() not in WORKBOOKS:
        return Document.read(file)
    return Document({"title": file.stem, "scenario": file.name}, str(file), origins={(): str(file)})


def _replications(scenario: Scenario) -> int:
    """As many as a run of it has, and two at least, so that a difference has an interval."""
    is_set = scenario.data.get("replications")
    members = [scenario.data] if is_set else scenario.data["federates"].values()
    counts = [each.get("replications") for each in members if isinstance(each, Mapping)]
    return max([2, *(count for count in counts if isinstance(count, int))])


class Design:
    def __init__(self, given: Mapping[str, Any] | PathLike, changes: Changes | None = None) -> None:
        """`changes` are made in the base scenario, after those of the study's own `set`."""
        if isinstance(given, Mapping):
            self.document, folder = Document(dict(given), "study"), Path()
        else:
            file = Path(given) / "study.yaml" if Path(given).is_dir() else Path(given)
            self.document, folder = _read(file), file.parent
        try:
            self.spec = spec = StudySpec.read(self.document.data, 1)
        except BadInput as error:
            raise self.fault(str(error), error.at or ()) from None
        if changes:
            self.spec = spec = spec.model_copy(update={"set": {**spec.set, **changes}})
        origin = spec.origin
        self.origin = ForkPoint(folder / str(origin.run), origin.at) if origin else None
        self._base = None if origin else self._scenario(folder).set(spec.set)
        is_open = not (spec.variants or spec.optimize)
        self._options = self._base._document.options if self._base and is_open else {}
        if self._base and self._options and "replications" not in spec.model_fields_set:
            self.spec = spec = spec.model_copy(update={"replications": _replications(self._base)})
        is_workbook = Path(self.document.name).suffix.lower() in WORKBOOKS
        if self._base and is_workbook and (title := self._base.data.get("title")):
            self.spec = spec = spec.model_copy(update={"title": str(title)})
        if self._base and is_workbook and not self._options:
            raise BadInput(
                f"{self.document.name} has no options to compare. Add a sheet What-ifs with the "
                "columns What-if, Table, Row, Column, Value and From, and name each option."
            )
        variables = spec.optimize.variables if spec.optimize else {}
        self.ranges = {path: self._range(path, each, folder) for path, each in variables.items()}
        self.variants = self._variants()
        names = [variant.name for variant in self.variants]
        self.baseline = spec.baseline or names[0]
        if self.baseline not in names:
            hint = suggest(self.baseline, names)
            raise self.fault(f'there is no variant "{self.baseline}". {hint}', ("baseline",))

    @property
    def has_options(self) -> bool:
        """Whether its variants are the what-ifs of a workbook."""
        return bool(self._options)

    def fault(self, problem: str, at: Place) -> BadInput:
        return BadInput(f"{self.document.where(at)}: {problem}")

    def candidate(self, places: Sequence[float]) -> Variant:
        """With each variable at this place in its range. It may yet be refused."""
        ranges = zip(self.ranges.items(), places, strict=True)
        values = {path: each.at(place) for (path, each), place in ranges}
        levels = {path: str(value) for path, value in values.items()}
        label = ", ".join(f"{_ending(path, values)}={level}" for path, level in levels.items())
        try:
            return self._variant(label, levels, [values], ("optimize", "variables"))
        except BadInput as error:
            return Variant(label, levels, values, None, str(error))

    def _range(self, path: str, written: RangeSpec, folder: Path) -> Range:
        has_times = any(bound.unit for bound in written.bounds)
        try:
            return Range(written, self._time_unit(folder) if has_times else 1)
        except ValueError as error:
            raise self.fault(str(error), ("optimize", "variables", path)) from None

    def _time_unit(self, folder: Path) -> int:
        if self.spec.origin:
            with Store.open(folder / str(self.spec.origin.run)) as store:
                return store.federation().unit
        assert self._base
        with suppress(KeyError, ValueError):
            return UNITS[unit_name(self._base.data["time_unit"])]
        with self._base._loaded() as loaded:  # it says what is wrong with the unit
            return loaded.federation.unit

    def _scenario(self, folder: Path) -> Scenario:
        written = self.spec.scenario
        base = folder / written if isinstance(written, str) else written
        if not isinstance(base, Scenario | Mapping | Path):
            raise self.fault("scenario must name a scenario file.", ("scenario",))
        return Scenario(base, folder) if isinstance(base, Mapping) else as_scenario(base)

    def _variant(
        self, label: str, levels: dict[str, str], steps: list[Changes], at: Place, option: str = ""
    ) -> Variant:
        scenario, changes = self._base, dict(self.spec.set)
        if scenario and option in self._options:
            scenario = scenario._with_option(option)
        try:
            for step in steps:
                scenario, changes = scenario and scenario.set(step), changes | step
        except BadInput as error:
            raise self.fault(f'variant "{label}": {error}', at) from None
        return Variant(label, levels, changes, scenario)

    def _variants(self) -> list[Variant]:
        factors = {name: self._levels(name, levels) for name, levels in self.spec.factors.items()}
        named = self.spec.variants or self._with_baseline() or {"" if factors else "base": None}
        if len(named) * math.prod(map(len, factors.values())) > MOST_VARIANTS:
            problem = f"this makes over {MOST_VARIANTS:,} variants. Use fewer."
            raise self.fault(problem, ("factors",))
        variants = []
        for name, *chosen in itertools.product(named, *factors.values()):
            levels = dict(zip(factors, chosen, strict=True))
            label = ", ".join(filter(None, [name, *(f"{k}={v}" for k, v in levels.items())]))
            steps = [named[name] or {}, *(factors[key][level] for key, level in levels.items())]
            at = ("variants", name) if name else ("factors",)
            variants.append(self._variant(label, levels, steps, at, name))
        return variants

    def _with_baseline(self) -> dict[str, Changes | None]:
        """An option may itself be called the baseline."""
        first = next((name for name in self._options if loosely(name) == BASELINE), BASELINE)
        return dict.fromkeys([first, *self._options] if self._options else [])

    def _levels(self, factor: str, levels: Any) -> dict[str, Changes]:
        if isinstance(levels, list | tuple) and levels:
            return {str(value): {factor: value} for value in levels}
        has_names = isinstance(levels, dict) and len(levels) > 0
        if has_names and all(isinstance(changes, dict | None) for changes in levels.values()):
            return {str(level): changes or {} for level, changes in levels.items()}
        problem = "a factor is `path: [values]`, or a name with `level: {path: value}` under it."
        raise self.fault(problem, ("factors", factor))
