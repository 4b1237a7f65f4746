"""Numbers as models and their data files write them."""

import re

NUMBER = r"[-+]? ?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def numbers_in(text: str) -> list[float]:
    """Return all the numbers in a text."""
    return [float(each.replace(" ", "")) for each in re.findall(NUMBER, text)]


def is_number_list(text: str) -> bool:
    """One number, or several between commas and semicolons. These need no parser."""
    further = rf"(?>(?:\s*+[,;]\s*+(?>{NUMBER}))*)"
    return bool(re.fullmatch(rf"\s*+(?>{NUMBER}){further}[\s;,]*+", text))
