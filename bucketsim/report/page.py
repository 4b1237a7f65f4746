"""Fills a template. Everything is escaped, and the charting library is written into the page."""

import functools
import importlib.resources
import marshal
import re
import shutil
import sys
from collections.abc import MutableMapping
from pathlib import Path
from typing import Any, TextIO

import jinja2
from markupsafe import Markup, escape

from bucketsim.report import wording
from bucketsim.results.figures import figure, percent
from bucketsim.results.files import writing
from federates.native.cache import cached

_PLOTLY = Markup("<plotly.min.js>")
"""Stands for the library, whose megabytes are copied as bytes. No escaped text can equal it."""


class _CachingLoader(jinja2.PackageLoader):
    """Compiling a template takes much longer than filling it."""

    def load(
        self,
        environment: jinja2.Environment,
        name: str,
        globals: MutableMapping[str, Any] | None = None,
    ) -> jinja2.Template:
        source, file, _ = self.get_source(environment, name)
        inputs = source, str(file), Path(__file__), jinja2.__version__, sys.version
        code = cached(
            "templates", inputs, lambda: marshal.dumps(environment.compile(source, name, file))
        )
        return jinja2.Template.from_code(environment, marshal.loads(code), globals or {})


@functools.cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=_CachingLoader("bucketsim.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.globals.update(figure=figure, percent=percent, wording=wording, plotly=_PLOTLY)
    templates.filters["with_code"] = _with_code
    templates.filters["small_spread"] = _small_spread
    return templates


def _with_code(text: str) -> Markup:
    """What stands between backticks is set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _small_spread(text: str) -> Markup:
    """A half-width is set smaller than its figure."""
    return Markup(re.sub(r"± [\d,.]+%?", r"<small>\g<0></small>", str(escape(text))))


def _copy_plotly(page: TextIO) -> None:
    library = importlib.resources.files("plotly") / "package_data" / "plotly.min.js"
    page.flush()
    with library.open("rb") as source:
        shutil.copyfileobj(source, page.buffer)


def write_page(path: Path, template: str, **values: Any) -> None:
    """Fill a template with these values, and write it to `path`."""
    with writing(path) as file:
        for piece in _templates().get_template(template).generate(values):
            if piece == _PLOTLY:
                _copy_plotly(file)
            else:
                file.write(piece)
