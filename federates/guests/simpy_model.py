"""`kind: simpy`: a user's SimPy model. Generators cannot be saved, so it recovers by replay."""

import copy
import dataclasses
import random
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from pydantic import Field

from federates.guests.global_generators import PrivateGenerators
from federates.guests.usercode import check_call
from federates.interface.federate import Bucket, Context, Federate, Findings
from federates.interface.kind import FederateKind, UserCode
from federates.interface.parts import Part
from protocol.errors import BadInput, under
from protocol.messages import Setup
from protocol.ports import ENTITY_KINDS, Kind
from protocol.spec import Spec, Unit
from protocol.time import UNITS

if TYPE_CHECKING:
    import simpy


class SimpySpec(Spec):
    model: str = Field(description="file.py:function, called with (env, ports).")
    time_unit: Unit | None = None
    parameters: dict[str, Any] = {}


class SimpyKind(FederateKind):
    spec = SimpySpec
    code_key = "model"
    runs_python = True

    def build(self, spec: SimpySpec, setup: Setup, code: UserCode) -> Federate:
        with under("model"):
            model = code.load(spec.model)
        check_call(model, spec.parameters, "env", "ports")
        return SimpyFederate(model, copy.deepcopy(spec.parameters), UNITS.get(spec.time_unit or ""))


class Ports:
    """A SimPy model's side of the federation, with which the model's function declares its ports.

    Times, a part's included, are in the model's own unit.

    Attributes:
        random: A generator that follows the scenario's seed.
        trial: Whether this instance only runs trials of the bucket's size.
    """

    def __init__(self, env: "simpy.Environment", context: Context) -> None:
        self.random = random.Random(context.seed)
        self.trial = context.trial
        self._env = env
        self._inputs: dict[str, Kind] = {}
        self._outputs: dict[str, Kind] = {}
        self._values: dict[str, float] = {}
        self._stores: dict[str, simpy.Store] = {}
        self._gauges: dict[str, Callable[[], float]] = {}
        self._gathered: dict[str, Any] = {}
        self._bucket = Bucket(0, 0, 0, 1)

    def input(self, name: str, default: float, kind: Kind = Kind.LEVEL) -> Callable[[], float]:
        """Declare a number that other federates set. Call what is returned for its present value.

        Args:
            name: The port's name.
            default: Its value until it is set.
            kind: How it is to be driven, such as `Kind.RATE`.
        """
        self._inputs[name], self._values[name] = kind, default
        return lambda: self._values[name]

    def output(self, name: str, read: Callable[[], float], kind: Kind = Kind.LEVEL) -> None:
        """Declare the output `name`, of this `kind`. `read` is called for it at each barrier."""
        self._outputs[name], self._gauges[name] = kind, read

    def counter(self, name: str) -> Callable[..., None]:
        """Declare the count `name`. Call what is returned, with an amount unless that is 1."""
        self._outputs[name], self._gathered[name] = Kind.COUNT, 0.0

        def count(amount: float = 1) -> None:
            self._gathered[name] += amount

        return count

    def receiver(self, name: str, kind: Kind = Kind.PARTS) -> "simpy.Store":
        """Declare the input `name`, of this `kind`. Each Part appears in the store at its time."""
        import simpy

        self._inputs[name], self._stores[name] = kind, simpy.Store(self._env)
        return self._stores[name]

    def sender(self, name: str, kind: Kind = Kind.PARTS) -> Callable[..., None]:
        """Declare the output `name`, whose `kind` is parts or orders.

        Call what is returned to send a Part on now, or with nothing to send a new one.
        """
        self._outputs[name], self._gathered[name] = kind, []

        def send(part: Part | None = None) -> None:
            self._gathered[name].append(dataclasses.replace(part or Part(0), time=self._env.now))

        return send

    def charge(
        self, holding: float = 0, lateness: float = 0, activity: float = 0, late_orders: float = 0
    ) -> None:
        """Add `holding`, `lateness` and `activity` costs and `late_orders`, as a Bucket does."""
        self._bucket.charge(holding, lateness, activity, late_orders)


class SimpyFederate(Federate):
    """This federate runs a SimPy environment from barrier to barrier."""

    def __init__(
        self, model: Callable[..., object], parameters: Mapping[str, Any], unit: int | None = None
    ) -> None:
        self._model, self._parameters, self._own_unit = model, parameters, unit

    def setup(self, context: Context) -> None:
        try:
            import simpy
        except ImportError:
            raise BadInput("kind: simpy needs SimPy. Install bucketsim[simpy].", ["kind"]) from None
        self._unit = self._own_unit or context.setup.unit
        self._scale = context.setup.unit / self._unit
        self._env = simpy.Environment()
        self._ports = Ports(self._env, context)
        # Existing models draw from the global generators, which inline federates would share.
        self._generators = PrivateGenerators(context.seed)
        self._unused_state = self._ports.random.getstate()
        with self._generators.in_use():
            if isinstance(self._model(self._env, self._ports, **self._parameters), Iterator):
                raise BadInput(
                    "the model's function must start its processes, not be one.", ["model"]
                )
        self.inputs, self.outputs = self._ports._inputs, self._ports._outputs

    def initial_outputs(self) -> Mapping[str, Any]:
        return self._gauges()

    def advance(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        env, ports, end = self._env, self._ports, bucket.end_us / self._unit
        if not bucket.start_us:
            bucket.charge(**ports._bucket.costs)  # what the model's function charged
        ports._bucket = bucket
        for name, value in inputs.items():
            if name in ports._stores:
                for part in value:
                    self._deliver(ports._stores[name], _rescaled(part, self._scale))
            else:
                ports._values[name] = value / (self._scale if self.inputs[name] == Kind.RATE else 1)
        with self._generators.in_use():
            env.run(until=end)
            while env.peek() <= end:  # a bucket includes what finishes at its end
                env.step()
        return self._gauges() | self._collect()

    def finish(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Findings:
        has_drawn = self._ports.random.getstate() != self._unused_state
        return Findings(is_random=has_drawn or self._generators.has_drawn)

    def reseed(self, context: Context) -> None:
        self._ports.random.seed(context.seed)
        self._generators = PrivateGenerators(context.seed)

    def _deliver(self, store: "simpy.Store", part: Part) -> None:
        arrival = self._env.timeout(max(part.time - self._env.now, 0))
        arrival.callbacks.append(lambda _: store.put(part))  # type: ignore[arg-type]

    def _gauges(self) -> dict[str, Any]:
        return {
            name: read() * (self._scale if self.outputs[name] == Kind.RATE else 1)
            for name, read in self._ports._gauges.items()
        }

    def _collect(self) -> dict[str, Any]:
        gathered, outputs = self._ports._gathered, {}
        for name, value in gathered.items():
            outputs[name], gathered[name] = value, 0.0
            if self.outputs[name] in ENTITY_KINDS:
                outputs[name] = [_rescaled(part, 1 / self._scale) for part in value]
                gathered[name] = []
        return outputs


def _rescaled(part: Part, scale: float) -> Part:
    due = None if part.due is None else part.due * scale
    return dataclasses.replace(part, time=part.time * scale, due=due)
