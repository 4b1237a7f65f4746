"""Runs an SD federate by itself, and gives what it recorded."""

from pathlib import Path

from federates.sd.federate import SdFederate
from federates.sd.spec import SdSpec
from federates.serving.driver import Driver
from protocol.messages import Grant, Setup
from protocol.records import rows_of
from protocol.time import DAY
from tests.scenarios import simulate, values

STELLA = "<vendor>isee systems, inc.</vendor><product>Stella Architect</product>"


def series(federate, name, horizon=4, **keys):
    results = simulate({"sd": federate | {"record": "all"}}, horizon=horizon, **keys)
    return list(values(results, f"sd.{name}").values())


def load(federate, **keys):
    """With all the files in the model's folder."""
    model = Path(federate["model"])
    files = {file.name: file.read_bytes() for file in model.parent.iterdir() if file.is_file()}
    spec = {key: value for key, value in federate.items() if key != "kind"} | {"model": model.name}
    setup = Setup(name="sd", kind="sd", unit=DAY, horizon=DAY, files=files, record="all", **keys)
    return Driver(SdFederate(SdSpec(**spec)), setup)


def run(federate, horizon=4):
    """Each variable's values, and under "warnings" those."""
    driver, end = load(federate), round(horizon * DAY)
    report = driver.advance(Grant(start=0, end=end, size=end))
    summary = driver.finish(Grant(start=end, end=end, size=end))
    found = {"warnings": summary.warnings} | ({"notes": summary.notes} if summary.notes else {})
    for records in (report.records, summary.records):
        for _, port, value in rows_of(records["series"], DAY):
            found.setdefault(port, []).append(value)
    return found


def aux(name, equation, tag="aux", more=""):
    return f'<{tag} name="{name}"><eqn>{equation}</eqn>{more}</{tag}>'


def stock(name, initial, inflows="", outflows="", more=""):
    flows = [f"<inflow>{each}</inflow>" for each in inflows.split()]
    flows += [f"<outflow>{each}</outflow>" for each in outflows.split()]
    return aux(name, initial, "stock", "".join(flows) + more)


def dimension(name, members):
    elements = "".join(f'<elem name="{each}"/>' for each in members.split())
    return f'<dim name="{name}">{elements}</dim>'


def over(*names):
    return "<dimensions>" + "".join(f'<dim name="{name}"/>' for name in names) + "</dimensions>"


def saved(file, variables, extra="", header=STELLA, start=0, dt=1, method="Euler", name=""):
    """An XMILE file, by default one from Stella."""
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(
        f'<xmile><header>{header}</header><sim_specs time_units="Days" method="{method}">'
        f"<start>{start}</start><stop>{start + 10}</stop><dt>{dt}</dt></sim_specs>{extra}\n"
        f'<model name="{name}"><variables>{variables}</variables></model></xmile>',
        encoding="utf-8",
    )
    return {"kind": "sd", "model": str(file)}
