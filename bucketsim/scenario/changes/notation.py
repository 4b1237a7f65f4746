"""A what-if's value as it is written: "3", "+25%", "x1.25", "-2 days", "+=1 from 2027-03-01"."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

from bucketsim.documents.document import Signed, Written

_NUMBER = r"(\d+(?:[.,]\d+)?|\.\d+)"
_PERCENT = re.compile(rf"([-+])=?\s*{_NUMBER}\s*%")
_FACTOR = re.compile(rf"[xX*\u00d7]\s*{_NUMBER}|{_NUMBER}\s*[xX\u00d7]")
_SHIFT = re.compile(rf"([-+])=?\s*{_NUMBER}\s*([A-Za-z/][A-Za-z ]*)?")
_DATED = re.compile(r"(.+?)\s+from\s+(.*\d.*)", re.IGNORECASE)
_SURELY_A_RISE = 0.5
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


class Adjustment(NamedTuple):
    """An adjustment multiplies a value by its factor, or adds its shift."""

    factor: Fraction = Fraction(1)
    shift: float = 0.0
    unit: str = ""
    """Of the shift."""


def adjustment_in(value: object) -> Adjustment | None:
    """None for a new value. Only text can be an adjustment, so the number -1 is a new value."""
    if not isinstance(value, str):
        return None
    text = value.strip().replace("\u2212", "-")
    if match := _PERCENT.fullmatch(text):
        return Adjustment(1 + _number(match[2], match[1]) / 100)
    if match := _FACTOR.fullmatch(text):
        return Adjustment(_number(match[1] or match[2]))
    if match := _SHIFT.fullmatch(text):
        return Adjustment(shift=float(_number(match[2], match[1])), unit=match[3] or "")
    return None


def as_a_rise(value: object) -> object:
    """Excel drops the plus of +25%. A large share, such as 80%, may as well be what is left."""
    if not (isinstance(value, str) and (match := _PERCENT.fullmatch(f"+{value.strip()}"))):
        return value
    if (share := float(_number(match[2])) / 100) >= _SURELY_A_RISE:
        raise ValueError(f"{value} can be read in two ways. Write x{1 + share:g} or x{share:g}.")
    return match[0]


def _number(text: str, sign: str = "+") -> Fraction:
    if _THOUSANDS.fullmatch(text):
        raise ValueError(f"{text} can be read in two ways. Write it without the comma.")
    return Fraction(sign + text.replace(",", "."))


def is_an_adjustment(value: object) -> bool:
    try:
        return adjustment_in(value) is not None
    except ValueError:
        return True


def is_only_signed(value: object) -> bool:
    """Whether it is such as "+1" or "-2 days", which may as well be a new value. "+=1" cannot."""
    return isinstance(value, str) and "=" not in value and bool(_SHIFT.fullmatch(value.strip()))


def with_its_sign(value: Any) -> Any:
    """YAML reads +1 as the number 1, where a what-if means one more."""
    has_plus = isinstance(value, Signed | Written) and value.text.startswith("+")
    return value.text if has_plus else value


def with_signed_changes(scenario: dict[str, Any]) -> dict[str, Any]:
    """The scenario as it is written, with the plus of each `value: +1` among its changes kept."""

    def signed(change: Any) -> Any:
        has_value = isinstance(change, dict) and "value" in change
        return change | {"value": with_its_sign(change["value"])} if has_value else change

    changes = scenario.get("changes")
    return (
        scenario | {"changes": [*map(signed, changes)]} if isinstance(changes, list) else scenario
    )


def value_and_date(written: Any) -> tuple[Any, str | None]:
    """Part "3 from 2027-03-01" into its value and its date."""
    if not (isinstance(written, str) and (match := _DATED.fullmatch(written.strip()))):
        return written, None
    if re.fullmatch(r"\d+(\.\d+)?", match[1]):
        return (int if match[1].isdigit() else float)(match[1]), match[2]
    return match[1], match[2]
