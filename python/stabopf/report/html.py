"""The report: one page that needs no network and runs no script. And its short form, for notebooks."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from stabopf.report.layout import Document, labels, title
from stabopf.report.summaries import summarise

_ROWS_IN_VIEW = 12


def page(document: Document) -> str:
    from stabopf.report.figures import charts, svg

    figures = [(chart, svg(chart)) for chart in charts(document)]
    return _render("page.html", document, figures=figures)


def fragment(document: Document) -> str:
    return _render("fragment.html", document)


def _render(template: str, document: Document, **more: Any) -> str:
    return (
        _templates()
        .get_template(template)
        .render(
            result=document,
            title=title(document),
            labels=labels(document),
            summary=summarise(document),
            in_view=_ROWS_IN_VIEW,
            **more,
        )
    )


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
