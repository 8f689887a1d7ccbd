"""The page's one file: its markup, plotly.js, its script and its content."""

import html
import json
from importlib.resources import files
from string import Template

from plotly.offline import get_plotlyjs

from sweep.figures.page.content import content
from sweep.figures.view import View

_SCRIPTS = ("tables.js", "traces.js", "controls.js")


def page(view: View, variable: str | None) -> bytes:
    held, here = content(view, variable), files(__package__)
    text = Template((here / "page.html").read_text("utf-8")).substitute(
        title=html.escape(held["title"]),
        # With no "<" in it, no label can end the element or open a comment.
        content=json.dumps(held, allow_nan=False).replace("<", r"\u003c"),
        plotly=get_plotlyjs(),
        script="\n".join((here / name).read_text("utf-8") for name in _SCRIPTS),
    )
    return text.encode("utf-8", "replace")
