"""The unit in a header, such as "Time (min)" or "Cost per hour"."""

import functools
import re
import unicodedata
from itertools import pairwise
from typing import NamedTuple

from bucketsim.tables.columns import header_key
from protocol.time import WORKDAYS, unit_spelt


def _set_of(words: str) -> set[str]:
    return set(words.split())


_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CLOCK = re.compile(r"(\[hh?\]|\bh+):mm(?::ss)?\b|\bmm?:ss\b", re.IGNORECASE)
_DATE_FORMAT = re.compile(r"\b(?:(?:dd|mm|yy|yyyy)[-./]){2}(?:dd|yy|yyyy)\b", re.IGNORECASE)
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_WORD = re.compile(r"[^\W_]+|[/%]")
_PERCENT = {"%", "percent", "pct", "percentage"}
_PER_TIME = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
_PER_TIME |= {"yearly": "year", "annual": "year", "annually": "year"}
_OTHER_TIMES = {"annum": "year", "workday": "workday", "bucket": "bucket", "buckets": "bucket"}
_OTHER_TIMES |= {"tage": "day", "wochen": "week", "stunden": "hour", "minuten": "minute"}
_LOTS = {"lot", "batch", "order", "job"}
_MEASURES = _set_of("kg kgs g mg t tonne lb lbs l ml hl m3 m cm mm km ft dozen doz pair")
_SCALES = _set_of("thousand thousands million millions 000 1000 ms shifts cents")
_REMARKS = _set_of(
    "unit units pc pcs pce piece pieces ea each item items part parts lots orders jobs arrivals "
    "qty quantity number no count assembly parent machine machines server servers operator people "
    "eur usd gbp chf jpy cny inr cad aud euro euros dollars "
    "in and avg average mean planned open total net gross fraction decimal"
)
"""These change no number."""


class HeaderUnit(NamedTuple):
    """What a header says of the bare numbers below it."""

    stem: str = ""
    """The key of the header without its unit."""
    text: str = ""
    time: str | None = None
    per_time: str | None = None
    is_percent: bool = False
    is_per_lot: bool = False
    measure: str | None = None
    is_understood: bool = True
    is_a_clock: bool = False
    """As in "hh:mm" or "mm:ss", whose first part is then its `time`."""


@functools.lru_cache(maxsize=4096)
def unit_in(header: str) -> HeaderUnit:
    """Anything in brackets counts as a unit. Outside them, only the words of units do."""
    header = unicodedata.normalize("NFKC", header)
    header = _DATE_FORMAT.sub(" ", header)
    header, clocks = _CLOCK.subn(lambda clock: " hours " if clock[1] else " minutes ", header)
    name = _words(_BRACKETS.sub(" ", header))
    leading = ["/", _PER_TIME[name.pop(0)]] if name[1:] and name[0] in _PER_TIME else []
    leading += [name.pop(0)] if name[1:] and name[0] in _PERCENT else []
    start = _start_of_unit(name)
    bracketed = _words(" ".join(_BRACKETS.findall(header)))
    # "Hours per unit" and "Days to deliver" begin with theirs.
    is_led_by_a_time = start > 0 and name[0].endswith("s") and _time(name[0])
    words = [*name[:1] * bool(is_led_by_a_time), *name[start:], *bracketed, *leading]
    return _understood(words)._replace(
        is_a_clock=clocks > 0,
        stem=header_key("".join(name[:start])),
        text=" ".join(words).replace("/", "per"),
    )


def _words(text: str) -> list[str]:
    text = WORKDAYS.sub(" workday ", _CAMEL.sub(" ", text).replace("_", " ")).casefold()
    text = re.sub(r"\bp\.a\b", "/ year", text)
    return ["/" if word == "per" else word for word in _WORD.findall(text)]


def _time(word: str) -> str | None:
    return _OTHER_TIMES.get(word) or unit_spelt(word)


def _start_of_unit(words: list[str]) -> int:
    """It begins at "per" or at the last word, and takes the units before that along."""
    start = words.index("/") if "/" in words[:-1] else len(words)
    if start < len(words) and not any(_is_a_unit(word) for word in words[start + 1 :]):
        start = len(words)  # as in "Start/end"
    if start and (_time(words[start - 1]) or words[start - 1] in _PERCENT):
        start -= 1
    while 1 < start < len(words) and words[start - 1] in _REMARKS - {"quantity", "qty"}:
        start -= 1
    return start


def _is_a_unit(word: str) -> bool:
    is_known = word in _REMARKS | _LOTS | _MEASURES | _SCALES or word.isdigit()
    return is_known or word in ("shift", "quarter", "period", "hundred") or bool(_time(word))


def _understood(words: list[str]) -> HeaderUnit:
    unit = HeaderUnit()
    words = [word for word in words if word not in ("calendar", "1")]
    for before, word in pairwise(["", *words]):
        if word == "/":
            continue
        time, is_below = _time(word), before == "/" or (before == "and" and "/" in words)
        if word in _PER_TIME or (time and is_below):
            time = time or _PER_TIME[word]
            is_clear = unit.is_understood and unit.per_time in (None, time)
            unit = unit._replace(per_time=time, is_understood=is_clear)
        elif time and unit.time in (None, time):
            unit = unit._replace(time=time)
        elif word in _PERCENT:
            unit = unit._replace(is_percent=True)
        elif word in _LOTS and is_below:
            unit = unit._replace(is_per_lot=True)
        elif word in _MEASURES and not is_below:
            unit = unit._replace(measure=word)
        elif word not in _REMARKS:
            unit = unit._replace(is_understood=False)
    return unit
