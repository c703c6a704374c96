"""The pages' HTML, and the words that their scripts write, in each language."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING

from coopbci import language
from coopbci.language import _

if TYPE_CHECKING:
    import jinja2

TEMPLATES = Path(__file__).parent / "templates"
PRINT_SCRIPT = 'document.getElementById("print").onclick = () => print();'


def render(template: str, **values: object) -> str:
    """Return a page in the current language."""
    return _templates().get_template(template).render(_=_, language=language.current(), **values)


@functools.cache
def page_words(code: str) -> dict[str, str]:
    with language.using(code):
        return {
            "disconnected": _("The connection is lost. Trying again."),
            "stranger": _("{name} is not in this match."),
            "absent": _("Waiting for the match {name}"),
            "stars": _("Stars: {earned} of {all}"),
            "contact": _("Contact"),
            "good": _("good"),
            "fair": _("fair"),
            "bad": _("bad"),
            "details": _("details"),
            "code": _("A QR code of this address"),
        }


@functools.cache
def _templates() -> "jinja2.Environment":
    import jinja2

    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined
    )
