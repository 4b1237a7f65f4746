"""A ring in which each federate adds one to its neighbour's value: ours, and HELICS's.

python -m benchmarks.ring PORT NUMBER COUNT STEPS is one HELICS federate.
"""

import sys
import time

from bucketsim import Federate, Kind


class Relay(Federate):
    inputs = {"x": Kind.LEVEL}
    outputs = {"y": Kind.LEVEL}
    y = 0.0

    def advance(self, bucket, inputs):
        return {"y": inputs["x"] + 1}

    def save(self):
        return {}

    def restore(self, state):
        pass


def ring(count: int, buckets: int) -> dict[str, object]:
    federates = {f"f{n}": {"kind": "python", "class": f"{__file__}:Relay"} for n in range(count)}
    links = [{"from": f"f{n}.y", "to": f"f{(n + 1) % count}.x"} for n in range(count)]
    return {
        "time_unit": "minute",
        "horizon": buckets,
        "bucket": 1,
        "federates": federates,
        "links": links,
    }


def helics_relay(port: int, number: int, count: int, steps: int) -> None:
    import helics

    info = helics.helicsCreateFederateInfo()
    helics.helicsFederateInfoSetCoreTypeFromString(info, "zmq")
    helics.helicsFederateInfoSetCoreInitString(
        info, f"--broker_address=tcp://127.0.0.1 --broker_port={port}"
    )
    helics.helicsFederateInfoSetTimeProperty(info, helics.HELICS_PROPERTY_TIME_PERIOD, 1)
    federate = helics.helicsCreateValueFederate(f"f{number}", info)
    output = helics.helicsFederateRegisterGlobalTypePublication(
        federate, f"y{number}", "double", ""
    )
    neighbour = helics.helicsFederateRegisterSubscription(federate, f"y{(number - 1) % count}", "")
    helics.helicsFederateEnterExecutingMode(federate)
    began, value = time.perf_counter(), 0.0
    for step in range(1, steps + 1):
        helics.helicsPublicationPublishDouble(output, value + 1)
        helics.helicsFederateRequestTime(federate, step)
        value = helics.helicsInputGetDouble(neighbour)
    assert value == steps
    print(steps / (time.perf_counter() - began))
    helics.helicsFederateDisconnect(federate)


if __name__ == "__main__":
    helics_relay(*map(int, sys.argv[1:]))
