"""A kind of federate, and the entry through which it sees each of its federates in a scenario."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

from federates.interface.federate import Federate
from protocol.errors import BadInput, Place, Unused, suggest, under, unused_notes
from protocol.messages import Ready, Setup
from protocol.planning import PlanningTimes
from protocol.spec import Spec
from protocol.time import NEVER

if TYPE_CHECKING:
    from federates.values.calendars import Calendar

_MOST_DOUBTS = 3


class Reader(Protocol):
    notes: list[str]
    doubts: list[str]

    def read(self, name: str, at: Place, beside: str = "") -> bytes: ...

    def retrace(self, origins: Mapping[Place, Sequence[Place]]) -> None: ...


class PortName(NamedTuple):
    """This names one port of one federate."""

    federate: str
    port: str


class ImpliedLink(NamedTuple):
    """An implied link is one that a kind adds, without the scenario writing it."""

    output: PortName
    input: PortName
    timing: Literal["next", "same"]
    transit: int
    shares_output: bool = False


@dataclass(frozen=True)
class RowRules:
    """How what-ifs name and change the rows of one table.

    Attributes:
        names: The columns that can name a row, tried in turn. A name may have several parts.
        whole: Columns of units, which stay whole when they are scaled.
        carries_by: Among rows that agree here, what one loses by rounding goes to the next.
        least: What rounding must leave of a value above zero.
        date: The column that says whether a row lies after a date.
        has_periods: Whether a row lasts `from` one date `to` another, and so can be cut in two.
        stand_ins: The column that is changed in a row that lacks the one that was named.
        drawn: A column, and another whose presence means that it is drawn anew for each order.
            Such a row gets `adjustments`: a start, a factor and a shift for each change.
        inputs: By column, the input that changes it during a run, without the row's name.
        implied_by: The table and the column that name its rows, if it is not written.
        titles: What else users call it then.
    """

    names: tuple[tuple[str, ...], ...] = ()
    whole: tuple[str, ...] = ()
    carries_by: str | None = None
    least: int = 0
    date: str | None = None
    has_periods: bool = False
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    drawn: tuple[str, str] | None = None
    inputs: Mapping[str, str] = field(default_factory=dict)
    implied_by: tuple[str, str] | None = None
    titles: tuple[str, ...] = ()


@dataclass
class Loading:
    """What the entries of one scenario share."""

    unit: int
    reader: Reader
    written_links: list[tuple[PortName, PortName]]
    calendar: "Calendar | None" = None
    entries: dict[str, "Entry"] = field(default_factory=dict)
    horizon: int = NEVER
    kind_names: Mapping[str, str] = field(default_factory=dict)
    set_by_events: Sequence[PortName] = ()
    seed: int = 0
    bucket: int = 0


class Entry:
    """One federate of a scenario that is being loaded. The methods of a `FederateKind` get it.

    Attributes:
        name: The federate's name.
        kind: Its `FederateKind`.
        kind_name: What the scenario calls that.
        others: Every entry of the scenario by name, this one included.
        horizon: The scenario's, in microseconds.
    """

    def __init__(
        self, name: str, kind: "FederateKind", written: dict[str, Any], loading: Loading
    ) -> None:
        self.name = name
        self.kind = kind
        self.others = loading.entries
        self.calendar = loading.calendar
        self.kind_name = loading.kind_names.get(name, "")
        self.horizon = loading.horizon
        self.written = written
        self.written_links = loading.written_links
        self.files: dict[str, bytes] = {}
        self.implied_links: list[ImpliedLink] = []
        self.planning: PlanningTimes | None = None
        self.has_references = False
        self.studied: Any = None
        """What its kind has read of its files, and keeps while the scenario is loaded."""
        self._loading = loading
        self._amended: set[str] = set()

    @functools.cached_property
    def spec(self) -> Any:
        """Its keys with their tables read, as an instance of its kind's `spec`."""
        doubts: list[str] = []
        with under(*self.at()):
            spec = self.kind.spec.read(self.written, self._loading.unit, doubts)
        distinct = list(dict.fromkeys(doubts))
        for text in distinct[:_MOST_DOUBTS]:
            self.doubt(text)
        if len(distinct) > _MOST_DOUBTS:
            self.doubt(f"{len(distinct) - _MOST_DOUBTS} more values are as doubtful")
        return spec

    def at(self, *keys: str | int) -> Place:
        """The place of these `keys` of its own, for `BadInput(message, entry.at("model"))`."""
        return ("federates", self.name, *keys)

    @property
    def unit(self) -> int:
        """The scenario's time unit, in microseconds."""
        return self._loading.unit

    def amend(self, **fields: object) -> None:
        """Replace `fields` of its spec by valid values. The federate is built from the result."""
        self.spec = self.spec.model_copy(update=fields)
        self._amended.update(fields)

    def note(self, text: str) -> None:
        """Tell the user, in `text`, of something that was assumed, or cannot affect the result."""
        self._loading.reader.notes.append(f"{self.name}: {text}")

    def doubt(self, text: str) -> None:
        """Warn, in `text`, of input that may make the result wrong. It fails the check `input`."""
        self._loading.reader.doubts.append(f"{self.name}: {text}")

    def note_unused(self, settings: Iterable[Unused]) -> None:
        """Tell the user of `settings` that never come into play, in one note for each sort."""
        for text in unused_notes(settings):
            self.note(text)

    def driven_inputs(self) -> set[str]:
        """Its inputs that an event sets or a link feeds, with the links implied so far."""
        inputs = [*self._loading.set_by_events, *(input for _, input in self.written_links)]
        inputs += [link.input for entry in self.others.values() for link in entry.implied_links]
        return {port for federate, port in inputs if federate == self.name}

    def send_file(self, name: str, key: str, beside: str = "") -> bytes:
        """Read a file, and have it sent to the federate's host as `setup.files[name]`.

        Args:
            name: Its path from the scenario's folder.
            key: The key that names it, to which an error points.
            beside: A folder to start from, within the scenario's.
        """
        self.files[name] = self._loading.reader.read(name, self.at(key), beside)
        return self.files[name]

    def imply_link(
        self,
        output: tuple[str, str],
        input: tuple[str, str],
        timing: Literal["next", "same"] = "next",
        transit: int = 0,
        shares_output: bool = False,
    ) -> None:
        """Add a link, unless the scenario writes one from the same output.

        Args:
            output: The sender and its port.
            input: The receiver and its port.
            timing: As in a scenario.
            transit: In microseconds.
            shares_output: Keep it beside written links from the same output.
        """
        ends = PortName(*output), PortName(*input)
        self.implied_links.append(ImpliedLink(*ends, timing, transit, shares_output))

    def trace(self, rows: Place, origins: Sequence[Place]) -> None:
        """Have errors in an amended list, at the keys `rows`, point to their `origins`."""
        self._loading.reader.retrace({self.at(*rows): origins})

    def retrace(self, origins: Mapping[str, Sequence[Place]]) -> None:
        """The same for several of its tables, whose `origins` are its own rows before that."""
        self._loading.reader.retrace(
            {self.at(table): [self.at(*at) for at in rows] for table, rows in origins.items()}
        )

    def first_setup(self) -> Setup:
        """As much of its set-up as is known yet, for a look at its model at time 0."""
        loading = self._loading
        return Setup(
            name=self.name,
            kind="",
            files=self.files,
            unit=loading.unit,
            horizon=loading.horizon,
            seed=loading.seed,
            bucket=loading.bucket,
            inputs=[to.port for _, to in self.written_links if to.federate == self.name],
        )

    def config(self) -> dict[str, Any]:
        """Its keys as they cross the wire."""
        if not self._amended:
            return self.written
        amended = self.spec.model_dump(include=self._amended, by_alias=True, exclude_unset=True)
        return {**self.written, **amended}


class UserCode(Protocol):
    """Users' own files of code, on the host of the federate that is being built."""

    def path(self, file: str) -> Path: ...

    def load(self, reference: str) -> Any: ...


class FederateKind:
    """What `kind: NAME` means in a scenario. Set `spec`, and write `build`.

    A package registers a subclass under the entry point group `bucketsim.kinds`. While a scenario
    is loaded, all its federates go through `gather`, then all through `connect`, and then all
    through `complete`.

    Attributes:
        spec: Its keys. Their tables, their errors and their JSON Schema follow from it.
        code_key: The key that names a user's file of code, which each host needs its own copy of.
        runs_python: Whether that code is Python, whose reading of files is then noted.
        shares_generators: Whether it may draw from the global generators of `random` and numpy.
        runs_alone: Whether it is a whole model without its links, which `verify` then runs so.
        gives_samples: Whether it has the key `replications`, and gives `Findings.samples`.
        row_rules: By table, how what-ifs name and change its rows.
    """

    spec: type[Spec] = Spec
    code_key: str | None = None
    runs_python = False
    shares_generators = False
    runs_alone = False
    is_external = False
    gives_samples = False
    row_rules: Mapping[str, RowRules] = {}

    def build(self, spec: Any, setup: Setup, code: UserCode) -> Federate:
        """Make the federate, on its own host.

        Args:
            spec: Its validated keys.
            setup: Has its `name`, its `files`, and the scenario's time `unit` in microseconds.
            code: Finds users' files with `path(name)`, and loads "file.py:Name" with `load`.
        """
        raise NotImplementedError

    def replicated(self, spec: Any, copies: int) -> Any:
        """The `spec` with `copies` times its replications, for trials. It is optional.

        The federate must then restore a state of R replications, whatever its own number: its
        replication n takes over number n % R, and `reseed` gives each its own streams.
        """
        raise NotImplementedError

    def for_bucket(self, spec: Any, ready: Ready, written: int, tried: int) -> dict[str, Any]:
        """The keys to change so that `verify` can try another bucket on the same model.

        Args:
            spec: Its validated keys.
            ready: Its ports and its time step.
            written: The time between its barriers so far, in microseconds.
            tried: Its barriers will be multiples of this time.

        Returns:
            New values by key. A `datetime.timedelta` is written as a time.
        """
        return {}

    def gather(self, entry: Entry) -> None:
        """Read the files that an `entry` needs besides its tables, with `entry.send_file`."""

    def connect(self, entry: Entry) -> None:
        """Imply links with `entry.imply_link`, and amend this `entry` or others."""

    def complete(self, entry: Entry) -> None:
        """Amend this `entry`, now that no other will."""

    def implied_value(self, written: Mapping[str, Any], at: Place) -> object:
        """What a key that is not `written` amounts to, `at` this place, if not its default."""
        return None

    def event_value(self, entry: Entry, input: str, value: float | str) -> float:
        """The number that an event sends to this `input` of an `entry`, for a written `value`."""
        if isinstance(value, str):
            raise BadInput(f'{entry.name}.{input} takes a number, not "{value}". Correct it.')
        return value

    def make_room(self, entry: Entry, input: str, value: float) -> None:
        """Amend an `entry`, so that an event can set this `input` to this `value`."""

    def outage_input(self, entry: Entry, station: str) -> str:
        """The input of an `entry` that an event sets, to take this `station` down."""
        raise BadInput(f'{entry.name} has no station "{station}". {suggest(station, ())}')

    def code_file(self, config: Mapping[str, Any]) -> str | None:
        """The file that `code_key` names in a federate's `config`."""
        if not (self.code_key and isinstance(written := config.get(self.code_key), str)):
            return None
        return (written.rpartition(":")[0] if self.runs_python else written) or None
