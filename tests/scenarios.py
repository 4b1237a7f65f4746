"""Small federates and scenarios for tests."""

import bucketsim
from bucketsim import Federate, Kind


def scenario(federates, links=(), folder=".", **keys):
    data = {"time_unit": "day", "horizon": 10, "bucket": 1, "federates": federates, **keys}
    data["links"] = [
        link if isinstance(link, dict) else {"from": link[0], "to": link[1]} for link in links
    ]
    return bucketsim.Scenario(data, folder)


def simulate(federates, links=(), folder=".", trace=False, **keys):
    return bucketsim.run(scenario(federates, links, folder, **keys), on="inline", trace=trace)


def values(results, port):
    """The series of "federate.port", by time."""
    federate, _, name = port.partition(".")
    rows = results.series
    rows = rows[(rows.federate == federate) & (rows.port == name)]
    return dict(zip(rows.time, rows.value, strict=True))


def sender(kind, output, initial=None, **keys):
    """Its port "x" is `output(bucket)`."""

    class Sender(Federate):
        outputs = {"x": kind}
        x = initial

        def advance(self, bucket, inputs):
            return {"x": output(bucket)}

    return {"kind": "python", "class": Sender, **keys}


def receiver(kind, log, **keys):
    """Logs the start and end of each bucket, with what its port "x" brought."""

    class Receiver(Federate):
        inputs = {"x": kind}

        def advance(self, bucket, inputs):
            given = inputs.get("x")
            log.append((bucket.start, bucket.end, list(given) if kind == Kind.PARTS else given))

    return {"kind": "python", "class": Receiver, **keys}


def policy(sizes):
    """A bucket that takes these sizes in turn."""

    class InTurn(bucketsim.BucketPolicy):
        turn = 0

        def choose(self, outcome):
            self.turn += 1
            return sizes[self.turn % len(sizes)], "its turn"

    return {"policy": InTurn, "size": sizes[0], "step": 1, "min": 1, "max": max(sizes)}


def vensim(folder, *equations, step=1, unit="Day", name="model.mdl", sketch="", **keys):
    controls = {"INITIAL TIME": 0, "FINAL TIME": 100, "TIME STEP": step, "SAVEPER": "TIME STEP"}
    given = {equation.partition("=")[0].strip() for equation in equations}
    entries = [each if each.endswith("|") else f"{each} ~ ~ |" for each in equations]
    entries += [
        f"{key} = {value} ~ {unit} ~ |" for key, value in controls.items() if key not in given
    ]
    (folder / name).write_text("\n\n".join(["{UTF-8}", *entries, sketch]), encoding="utf-8")
    return {"kind": "sd", "model": str(folder / name), **keys}


def xmile(folder, variables, specs="", extra="", **keys):
    (folder / "model.stmx").write_text(
        f'<xmile xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0">{extra}'
        f'<sim_specs time_units="Days" {specs}>'
        "<start>0</start><stop>10</stop><dt>1</dt></sim_specs>"
        f"<model><variables>{variables}</variables></model></xmile>",
        encoding="utf-8",
    )
    return {"kind": "sd", "model": str(folder / "model.stmx"), **keys}


def shop(times, kind="des", product="part", **keys):
    route = [{"station": name, "time": time} for name, time in times.items()]
    stations = {name: {} for name in times} | keys.pop("stations", {})
    return {"kind": kind, "stations": stations, "products": {product: {"route": route}}, **keys}
