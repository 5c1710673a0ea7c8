"""The HTML templates. Whatever is put into them is escaped."""

from functools import cache
from typing import Any

import jinja2

from cellfp.report.answer import answer
from cellfp.report.source import Source


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def notebook_html(source: Source) -> str:
    return render("notebook.html", answer=answer(source))


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("cellfp.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
