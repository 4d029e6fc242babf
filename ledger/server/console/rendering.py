"""Filling in a template. Everything that goes into one is escaped."""

from pathlib import Path
from typing import Any

from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ledger.server.console import wording
from ledger.version import VERSION

_templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters |= wording.FILTERS
_templates.tests["given"] = wording.is_given
_templates.globals["version"] = VERSION


def rendered(template: str, status: int = 200, **values: Any) -> HTMLResponse:
    page = _templates.get_template(template).render(values)
    # Typed text may not be valid Unicode. A page is also never reused, since the ledger moves.
    headers = {"Cache-Control": "private, no-cache"}
    return HTMLResponse(page.encode(errors="replace"), status, headers)
