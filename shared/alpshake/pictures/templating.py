"""The templates of the pages that are made on the server."""

import base64
from functools import cache

import jinja2

from alpshake.measures import Z_90
from alpshake.pictures import wording
from alpshake.products.colours import intensity_colour
from alpshake.translatable import _, language, ngettext, time_in_words, translated


def render(name: str, **values: object) -> bytes:
    """`name` is a template's path in this package."""
    return _environment().get_template(name).render(**values).encode()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("alpshake.pictures", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        wording=wording, colour=intensity_colour, credit=wording.CREDIT, Z_90=Z_90
    )
    environment.globals.update(_=_, ngettext=ngettext, language=language)
    environment.filters.update(
        amount=wording.amount,
        shortened=wording.shortened,
        percent=wording.percent,
        head_count=wording.head_count,
        translated=translated,
        time=time_in_words,
        base64=lambda content: base64.b64encode(content).decode("ascii"),
    )
    return environment
