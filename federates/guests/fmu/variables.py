"""An FMU's variables: which values each can hold, and how it is read and set."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from federates.values.sheets import package
from protocol.errors import suggest
from protocol.ports import Domain

_LARGEST_FLOAT32 = 3.4028235e38
_WHOLE_RANGES = {
    "Boolean": (0, 1),
    "Integer": (-(2**31), 2**31 - 1),
    **{f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)},
}
_SWITCH_WORDS = {"true": 1, "yes": 1, "on": 1, "false": 0, "no": 0, "off": 0}


class Variable:
    def __init__(self, declared: Any, attributes: Mapping[str, str], is_fmi3: bool) -> None:
        """`declared` is FMPy's description, and `attributes` are those of its type in the XML."""
        self.name: str = declared.name
        self.causality: str = declared.causality
        self.unit: str = declared.unit or ""
        is_tunable = self.causality == "parameter" and declared.variability == "tunable"
        self.is_input = self.causality == "input" or is_tunable
        self.is_array = bool(getattr(declared, "dimensions", None))
        self._declared = declared
        self._type: str = declared.type
        self.is_boolean = self._type == "Boolean"
        self._names = _SWITCH_WORDS if self.is_boolean else {}
        if self._type == "Enumeration":
            self._type = "Int64" if is_fmi3 else "Integer"
            items = getattr(declared.declaredType, "items", ())
            self._names = {item.name: int(item.value) for item in items}
        self.is_number = self._type not in ("String", "Binary", "Clock")
        self.domain = self._domain(attributes)

    def get(self, fmu: Any) -> Any:
        return getattr(fmu, f"get{self._type}")([self._declared.valueReference])[0]

    def set(self, fmu: Any, values: list[Any]) -> None:
        getattr(fmu, f"set{self._type}")([self._declared.valueReference], values)

    def nearest(self, value: float) -> float:
        """What a link's value becomes. A Boolean is true unless it is 0."""
        if self.is_boolean:
            return int(value != 0)
        return round(value) if self.domain.whole else value

    def read(self, written: Any, sizes: Mapping[str, int]) -> list[Any]:
        """The values that a parameter means, given the structural ones. Raises ValueError."""
        if not self.is_array:
            if isinstance(written, list):
                raise ValueError("it takes one value, not a list.")
            return [self._value(written)]
        is_spaced = isinstance(written, str) and self.is_number
        values = [self._value(each) for each in _flat(written.split() if is_spaced else written)]
        size = math.prod(
            each.start
            if each.start is not None
            else sizes.get(each.variable.name, int(each.variable.start))
            for each in self._declared.dimensions
        )
        if len(values) != size:
            raise ValueError(f"it takes a list of {size} values, not {len(values)}.")
        return values

    def _value(self, written: Any) -> Any:
        if self.is_number:
            number = self._number(written)
            if wanted := self.domain.unmet_by(number):
                raise ValueError(f"it takes {wanted}, not {written}.")
            return int(number) if self.domain.whole else float(number)
        if self._type == "Clock":
            raise ValueError("it is a clock, which has no start value.")
        # YAML has already dropped the spelling of 1.10 or True.
        if type(written) not in (str, int):
            raise ValueError("it takes text. Put the value in quotes.")
        if self._type == "Binary":
            with suppress(ValueError):
                return bytes.fromhex(str(written))
            raise ValueError('it takes pairs of hexadecimal digits, such as "0aff".')
        if "\0" in str(written):
            raise ValueError("its text cannot hold a NUL character.")
        return str(written)

    def _number(self, written: Any) -> float:
        if isinstance(written, int | float):
            return written
        word = str(written).strip().lower() if self.is_boolean else str(written)
        if word in self._names:
            return self._names[word]
        with suppress(ValueError):
            if not math.isnan(number := _parsed(word)):
                return number
        if self.is_boolean:
            raise ValueError(f'it takes true or false, not "{written}".')
        if self._names:
            raise ValueError(f'it has no item "{written}". {suggest(written, self._names)}')
        raise ValueError(f'it takes a number, not "{written}".')

    def _domain(self, attributes: Mapping[str, str]) -> Domain:
        limit = _LARGEST_FLOAT32 if self._type == "Float32" else math.inf
        least, most = _WHOLE_RANGES.get(self._type, (-limit, limit))

        def declared(key: str, default: float) -> float:
            text = attributes.get(key) or getattr(self._declared.declaredType, key, None)
            with suppress(ValueError):
                return _parsed(text) if text else default
            return default

        least, most = max(least, declared("min", least)), min(most, declared("max", most))
        is_listed = self._declared.type == "Enumeration"
        choices = sorted(n for n in self._names.values() if is_listed and least <= n <= most)
        return Domain(
            least=least if math.isfinite(least) else None,
            most=most if math.isfinite(most) else None,
            whole=self._type in _WHOLE_RANGES,
            choices=choices,
        )


def read_variables(description: Any, folder: Path) -> dict[str, Variable]:
    """FMPy drops the min and max of unsigned integers, so those come from the unpacked XML."""
    is_fmi3 = description.fmiVersion[0] == "3"
    root = package.parsed((folder / "modelDescription.xml").read_bytes())
    attributes = {
        tag.get("name"): (tag if is_fmi3 else next(tag.iterfind("*"), tag)).attrib
        for tag in root.iterfind("ModelVariables/*")
    }
    return {
        each.name: Variable(each, attributes[each.name], is_fmi3)
        for each in description.modelVariables
    }


def _parsed(text: str) -> float:
    """A whole number stays exact, which a float above 2**53 would not."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def _flat(written: Any) -> list[Any]:
    if not isinstance(written, list):
        return [written]
    return [value for each in written for value in _flat(each)]
