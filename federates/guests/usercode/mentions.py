"""The files, modules and environment variables that code names in so many words.

Python reports no read by a compiled library, no look at the environment, and no import of a module
that is loaded already. Names in the source and in the parameters catch the usual cases.
"""

import dis
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import CodeType

_FILE = re.compile(r"[^\0\n]{1,250}\.[A-Za-z]\w{0,9}")
_FOLDER = re.compile(r"\w[\w /\\-]{0,100}")


def texts_in(value: object) -> Iterator[str]:
    """In compiled code, or in plain data."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, CodeType):
        yield from texts_in(value.co_consts)
    elif isinstance(value, Mapping):
        yield from texts_in(list(value.values()))
    elif isinstance(value, list | tuple | frozenset):
        for each in value:
            yield from texts_in(each)


def files_among(texts: Iterable[str], beside: Path) -> set[Path]:
    """Each name is sought beside the code, in the folders that it names, and where we stand."""
    texts = set(texts)
    named = (beside / text for text in texts if _FOLDER.fullmatch(text))
    folders = [beside, Path.cwd(), *filter(os.path.isdir, named)]
    return {folder / text for text in texts if _FILE.fullmatch(text) for folder in folders}


def modules_in(code: CodeType) -> Iterator[str]:
    """The top-level ones that it has statements to import."""
    steps = [step for each in _with_inner(code) for step in dis.get_instructions(each)]
    for place, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            arguments = [each for each in steps[max(place - 8, 0) : place] if "LOAD" in each.opname]
            if arguments[-2].argval == 0:  # its level, so it is not relative
                yield step.argval.partition(".")[0]


def variables_in(code: CodeType) -> set[str]:
    names = {name for each in _with_inner(code) for name in each.co_names}
    return set(filter(str.isidentifier, texts_in(code))) if names & {"environ", "getenv"} else set()


def _with_inner(code: CodeType) -> list[CodeType]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [code, *(deeper for each in inner for deeper in _with_inner(each))]
