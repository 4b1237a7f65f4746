"""A value reaches an FMU as it was meant, or is refused."""

import re

import fmpy
import pytest
from fmpy.fmi3 import FMU3Slave

from bucketsim import BadInput, Kind, RunError
from federates.guests.fmu.variables import read_variables
from tests.fmus import BUILDERS, build_fmu
from tests.scenarios import sender, simulate, values

METER = """
import {builder} as fmi

Causality, Variability = fmi.Fmi{fmi}Causality, fmi.Fmi{fmi}Variability


class Meter{fmi}(fmi.Fmi{fmi}Slave):
    def __init__(self, **keys):
        super().__init__(**keys)
        self.running, self.given, self.label, self.cells = True, 0, "", 1
        self.total = self.shown = self.letters = 0.0
        discrete = dict(causality=Causality.input, variability=Variability.discrete)
        self.register_variable(fmi.Boolean("running", **discrete))
        self.register_variable(fmi.{integer}("given", **discrete))
        self.register_variable(fmi.String("label", **discrete))
        for name in ("total", "shown", "letters"):
            self.register_variable(fmi.{real}(name, causality=Causality.output))
        if {fmi} == 3:
            sizing = dict(causality=Causality.structuralParameter, variability=Variability.fixed)
            self.register_variable(fmi.Int32("cells", **sizing))

    def do_step(self, time, step):
        self.total += step * self.running * self.cells
        self.shown, self.letters = float(self.given), float(len(self.label))
        return True
"""
DESCRIPTION = """
<fmiModelDescription fmiVersion="3.0" modelName="m" instantiationToken="t">
<CoSimulation modelIdentifier="m"/>
<TypeDefinitions>
  <Float64Type name="Share" min="0" max="1"/>
  <EnumerationType name="Gear"><Item name="low" value="1"/><Item name="high" value="4"/>
  </EnumerationType>
</TypeDefinitions>
<ModelVariables>
  <UInt64 name="rows" valueReference="1" causality="structuralParameter" start="3"/>
  <{type} name="x" valueReference="2" causality="input" {attributes}>{inner}</{type}>
</ModelVariables><ModelStructure/></fmiModelDescription>
"""


def build_meter(folder, fmi):
    integer, real = {2: ("Integer", "Real"), 3: ("Int32", "Float64")}[fmi]
    source = METER.format(fmi=fmi, builder=BUILDERS[fmi], integer=integer, real=real)
    build_fmu(folder, fmi, f"meter{fmi}", source)
    return {"kind": "fmu", "model": str(folder / f"Meter{fmi}.fmu"), "time_unit": "day"}


@pytest.fixture(scope="module")
def meters(tmp_path_factory):
    return {fmi: build_meter(tmp_path_factory.mktemp("meter"), fmi) for fmi in (2, 3)}


@pytest.fixture(params=[2, 3])
def meter(request, meters):
    return meters[request.param]


def variable(folder, type, attributes="", inner=""):
    text = DESCRIPTION.format(type=type, attributes=attributes, inner=inner)
    (folder / "modelDescription.xml").write_text(text, "utf-8")
    return read_variables(fmpy.read_model_description(str(folder), validate=False), folder)["x"]


def test_parameters_mean_what_they_say(meter):
    results = simulate({"m": meter | {"parameters": {"running": "no", "given": -7, "label": 12}}})
    assert [results[f"m.{port}"].mean for port in ("total", "shown", "letters")] == [0, -7, 2]


@pytest.mark.parametrize(
    ("port", "value"), [("given", 3_000_000_000), ("given", 2.5), ("running", 2)]
)
def test_a_parameter_or_an_event_that_does_not_fit_is_refused_before_the_run(meter, port, value):
    with pytest.raises(BadInput, match=f'"{port}" cannot be set: it takes a whole number from'):
        simulate({"m": meter | {"parameters": {port: value}}})
    with pytest.raises(BadInput, match=f'cannot set "m.{port}" to {value}. It takes a whole'):
        simulate({"m": meter}, events=[{"at": 5, "set": {f"m.{port}": value}}])


def test_a_link_that_brings_too_much_fails_the_run(meter):
    source = sender(Kind.LEVEL, lambda bucket: bucket.end * 1e9)
    with pytest.raises(RunError, match=r"given 3000000000 at 3 days, but takes .* 2,147,483,647"):
        simulate({"s": source, "m": meter}, [("s.x", "m.given")])


def test_a_links_fractions_are_rounded_with_a_warning(meter):
    members = {"s": sender(Kind.LEVEL, lambda bucket: bucket.end * 0.7, 0), "m": meter}
    results = simulate(members, [("s.x", "m.given"), ("s.x", "m.running")], horizon=4)
    assert values(results, "m.shown") == {0: 0, 1: 0, 2: 1, 3: 1, 4: 2}
    assert results["m.total"].mean == 3
    first, second = (each for each in results.summary["warnings"] if each.startswith("m: "))
    assert '"given" was given 0.7 at 1 day and took it as 1' in first
    assert "only true or false" in second


def test_structural_parameters_are_set_first_in_configuration_mode(meters, monkeypatch):
    calls, build = [], FMU3Slave.__init__
    order = ["fmi3EnterConfigurationMode", "setInt32", "fmi3ExitConfigurationMode", "setBoolean"]

    def logged(name, real):
        return lambda *given: (calls.append(name), real(*given))

    def build_with_a_log(fmu, *args, **keys):
        build(fmu, *args, **keys)
        for name in order:
            setattr(fmu, name, logged(name, getattr(fmu, name)))

    monkeypatch.setattr(FMU3Slave, "__init__", build_with_a_log)
    results = simulate({"m": meters[3] | {"parameters": {"running": True, "cells": 2}}})
    assert (calls, results["m.total"].mean) == (order, 20)


@pytest.mark.parametrize(
    ("type", "attributes", "least", "most"),
    [
        ("Int8", "", -128, 127),
        ("UInt8", "", 0, 255),
        ("Int16", "", -32_768, 32_767),
        ("UInt16", "", 0, 65_535),
        ("Int32", "", -2_147_483_648, 2_147_483_647),
        ("UInt32", "", 0, 4_294_967_295),
        ("Int64", "", -9_223_372_036_854_775_808, 9_223_372_036_854_775_807),
        ("UInt64", "", 0, 18_446_744_073_709_551_615),
        ("UInt8", 'min="2" max="5"', 2, 5),
        ("Int8", 'min="-2" max="500"', -2, 127),
        ("Float64", 'declaredType="Share"', 0, 1),
        ("Float64", 'declaredType="Share" max="3"', 0, 3),
    ],
)
def test_a_number_must_fit_its_type_and_its_declared_bounds(
    tmp_path, type, attributes, least, most
):
    x = variable(tmp_path, type, attributes)
    assert x.read(least, {}) + x.read(str(most), {}) == [least, most]
    for outside in (least - 1, most + 1):
        with pytest.raises(ValueError, match=f"from {least:,} to {most:,}, not {outside}"):
            x.read(outside, {})


@pytest.mark.parametrize(
    ("type", "attributes", "meanings", "refused"),
    [
        (
            "Boolean",
            "",
            dict.fromkeys([False, "no", "Off", "false", "0"], 0) | {"YES": 1, "on": 1, 1: 1},
            {"maybe": "true or false", 0.5: "from 0 to 1"},
        ),
        (
            "Enumeration",
            'declaredType="Gear"',
            {"high": 4, 1: 1},
            {2: "one of 1, 4", "hihg": 'Did you mean "high"'},
        ),
        ("Float32", "", {3e38: 3e38}, {4e38: "to 3.4028235e+38", "nan": "a number"}),
        ("Float64", 'min="-INF"', {"1e300": 1e300}, {"fast": "a number"}),
        ("Int32", "", {2.0: 2}, {2.5: "whole number", "inf": "whole number"}),
        ("String", "", {"no": "no", 12: "12"}, {1.1: "in quotes", True: "in quotes", "\0": "NUL"}),
        ("Binary", "", {"0aff": b"\x0a\xff"}, {"xy": "hexadecimal"}),
    ],
)
def test_each_type_reads_its_own_spellings(tmp_path, type, attributes, meanings, refused):
    x = variable(tmp_path, type, attributes)
    assert {written: x.read(written, {})[0] for written in meanings} == meanings
    for written, problem in refused.items():
        with pytest.raises(ValueError, match=re.escape(problem)):
            x.read(written, {})


def test_an_arrays_size_follows_its_structural_parameter(tmp_path):
    x = variable(tmp_path, "Float64", inner='<Dimension valueReference="1"/><Dimension start="2"/>')
    assert x.read([[1, 2], [3, 4]], {"rows": 2}) == x.read("1 2 3 4", {"rows": 2}) == [1, 2, 3, 4]
    with pytest.raises(ValueError, match="a list of 6 values, not 4"):
        x.read([[1, 2], [3, 4]], {})
