"""Self-contained HTML pages from the templates beside this file. Whatever a template prints is escaped."""

import re
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from extractor.report.figures import picture_bytes
from extractor.units import format_quantity
from extractor.version import VERSION

_TAG = re.compile(r"<[^<>]+>")
# What a page does not need of an SVG tag: namespaces, repeating group names, thousandths of a point.
_NEEDLESS = re.compile(r' xmlns(?::\w+)?="[^"]*"|(?<=<g) id="[^"]*"')
_COORDINATES = re.compile(r' [dxy]="[^"]*"')
_FINE_DIGITS = re.compile(r"(?<=\.\d\d)\d+")


def render_page(template: str, title: str, notebook: bool = False, **context: object) -> str:
    """Fill a template that extends page.html. For a `notebook`, a fragment whose styles stay inside it."""
    return _environment().get_template(template).render(title=title, notebook=notebook, **context)


def inline_svg(picture: Figure | str) -> Markup:
    """A figure, or SVG text of our own making, as an element of a page."""
    text = picture if isinstance(picture, str) else picture_bytes(picture, "svg").decode()
    # matplotlib's style rule would apply to the whole page; the stylesheet has it for pictures alone.
    text = re.sub(r"<style.*?</style>", "", text[text.index("<svg") :], count=1, flags=re.DOTALL)
    return Markup(_TAG.sub(_compact_tag, re.sub(r">\s*\n\s*<", "><", text)))


def _compact_tag(match: re.Match[str]) -> str:
    tag = _NEEDLESS.sub("", match[0])
    return _COORDINATES.sub(lambda found: " " + " ".join(_FINE_DIGITS.sub("", found[0]).split()), tag)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(quantity=format_quantity, svg=inline_svg)
    environment.globals["version"] = VERSION
    return environment
