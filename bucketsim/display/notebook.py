"""The HTML with which an object shows in a notebook. All text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

MOST_ROWS = 25
# The notebook's own theme gives the colours. Without the class, MathJax reads "$5 or $6" as TeX.
_FRAME = '<div class="bucketsim tex2jax_ignore mathjax_ignore">{}</div>'
_CELL = '<{tag} style="text-align: left; vertical-align: top">{text}</{tag}>'


class ShownTable(NamedTuple):
    """A table of texts. It is left out if it has no rows."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    total: int = 0
    """How many rows there are, if `rows` are only the first."""


def cell_html(title: str, *parts: str | ShownTable) -> str:
    """Return a heading, followed by these paragraphs and tables."""
    body = (_element("p", part) if isinstance(part, str) else _table(part) for part in parts)
    return _FRAME.format(_element("h4", title) + "".join(body))


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>" if text else ""


def _table(table: ShownTable) -> str:
    if not table.rows:
        return ""
    total, shown = max(table.total, len(table.rows)), table.rows[:MOST_ROWS]
    cut = f" (the first {len(shown)} of {total:,})" if total > len(shown) else ""
    head, body = _row("th", table.header), "".join(_row("td", row) for row in shown)
    caption = _element("h5", table.caption + cut)
    return f"{caption}<table><thead>{head}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, texts: Iterable[str]) -> str:
    return f"<tr>{''.join(_CELL.format(tag=tag, text=escape(text)) for text in texts)}</tr>"
