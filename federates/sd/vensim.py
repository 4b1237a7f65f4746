"""Reads a Vensim model. PySD parses the equations, once comments and sketch are out of its way."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pysd.translators.vensim import vensim_element
from pysd.translators.vensim.vensim_file import VensimFile

from federates.sd.source import ParsedModel, canonical, distinct
from protocol.errors import BadInput

_CONTROLS = {
    name: name.replace(" ", "_") for name in ("initial time", "final time", "time step", "saveper")
}
_SKETCH = "\\---///"
_QUOTED = r'"(?:\\"|[^"])*"'
_ENTRY = re.compile(
    rf"(?P<equation>(?:{_QUOTED}|\{{[^}}]*\}}|[^~|])*+)(?:~(?P<units>[^~|]*)(?:~[^|]*)?)?\|"
)
_HEADING = re.compile(r"\s*(:END OF MACRO:|:MACRO:[^)]*\))", re.IGNORECASE)


class _Entry(NamedTuple):
    line: int
    heading: str
    equation: str
    units: str

    @property
    def name(self) -> str:
        return re.split(r"[=(\[:]", self.equation)[0].strip()


def read(text: str, workshop: Path) -> ParsedModel:
    equations, _, sketch = text.partition(_SKETCH)
    equations = equations.rstrip("\\")
    entries = list(_entries(equations))
    if not entries:
        raise BadInput("it holds no Vensim equations. Save the model as text (.mdl).")
    path = workshop / "equations.mdl"
    lines = (f"{e.heading} {e.equation}" + (" ~ ~ |" if e.equation else "") for e in entries)
    path.write_text("\n".join(lines), encoding="utf-8")
    # PySD reads numbers and lookups with eval, which would run a model's text.
    vensim_element.eval = _literal
    try:
        file = VensimFile(path, "utf-8")
        file.parse()
        sections = list(file.get_abstract_model().sections)
    except Exception as error:
        raise _find_fault(entries, error) from None
    units = {canonical(e.name): e.units.partition("[")[0].strip() for e in entries if e.units}
    for element in sections[0].elements:
        element.units = units.get(canonical(element.name), "")
    setting = re.search(r"^15:\d+,\d+,\d+,(\d)", sketch, re.MULTILINE)
    method = "Runge-Kutta" if setting and setting[1] in "1345" else "Euler"
    time_unit = next((units[name] for name in _CONTROLS if units.get(name)), "")
    return ParsedModel(sections, _CONTROLS, time_unit, method)


def _entries(text: str) -> Iterator[_Entry]:
    place, line = 0, 1
    while match := _ENTRY.match(text, place):
        written = match["equation"]
        first = line + written.count("\n", 0, len(written) - len(written.lstrip()))
        line, place = line + match[0].count("\n"), match.end()
        equation, heading = _tidy(written), ""
        while found := _HEADING.match(equation):
            heading, equation = f"{heading} {found[1]}", equation[found.end() :].strip()
        if equation.startswith("***"):  # the title of a group
            equation = ""
        if equation or heading:
            yield _Entry(first, heading, equation, " ".join((match["units"] or "").split()))
    if rest := _tidy(text[place:]):
        if not _HEADING.fullmatch(rest):
            raise BadInput(
                f'the text from line {line} on does not end with "~ ~ |". Is it cut off?'
            )
        yield _Entry(line, rest, "", "")


def _tidy(equation: str) -> str:
    def mend(match: re.Match[str]) -> str:
        text = match[0]
        if match["base"]:  # PySD would read -2^2 as (-2)^2
            return f"-({match['base']}+0)^"
        return text if text[0] == '"' else " " if text[0] == "{" else text.upper()

    equation = re.sub(r"\\\n\s*", " ", equation)
    pattern = rf"{_QUOTED}|\{{[^}}]*\}}|:(?i:and|or|not|na):"
    pattern += r"|(?<![\d.][eE])-\s*(?P<base>[\d.]+(?:[eE][-+]?\d+)?)\s*\^"
    return " ".join(re.sub(pattern, mend, equation).split())


def _literal(text: str) -> Any:
    text = text.strip()
    if text.startswith("'"):
        return text[1:-1]
    # Python reads neither leading zeros nor a space after a sign.
    value = ast.literal_eval(re.sub(r"(?<![\d.])0+(?=\d)|\s", "", text))
    if isinstance(value, tuple):
        return distinct(value if isinstance(value[0], tuple) else [value])
    return value


def _find_fault(entries: list[_Entry], error: Exception) -> BadInput:
    for entry in entries:
        try:
            if entry.equation:
                parsed = vensim_element.Element(entry.equation, "", "").parse()
                getattr(parsed, "parse", lambda: None)()
        except Exception:
            return BadInput(
                f'the equation of "{entry.name}" (line {entry.line}) cannot be read: '
                f"{entry.equation:.200}. Correct it, or write it with supported functions."
            )
    return BadInput(f"it cannot be read: {error!s:.200}")
