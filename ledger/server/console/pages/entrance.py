"""Signing in, and the page that explains a refusal."""

from contextlib import suppress
from http import HTTPStatus

from fastapi import APIRouter, Request, Response

from domain.errors import LedgerError
from ledger.server.access.signing_in import SIGN_IN, local_address
from ledger.server.access.visit import visit_of
from ledger.server.console.page import Page
from ledger.server.console.rendering import rendered
from ledger.server.site import site_of

open_router = APIRouter()


@open_router.get(SIGN_IN)
def sign_in(request: Request) -> Response:
    return sign_in_page(request, None)


def sign_in_page(request: Request, problem: str | None) -> Response:
    wanted = getattr(request.state, "next", None) or request.query_params.get("next", "")
    has_provider = site_of(request).settings.provider is not None
    values = {"problem": problem, "next": local_address(wanted), "has_provider": has_provider}
    return rendered("sign_in.html", 200, page=None, **values)


def error_page(request: Request, status: int, message: str) -> Response:
    """It keeps the timeline if it can, since an index may be missing only at this moment."""
    values = {"code": status, "phrase": HTTPStatus(status).phrase, "message": message}
    visit = visit_of(request)
    if visit and status < 500:
        with suppress(LedgerError):
            page: Page = getattr(request.state, "page", None) or Page(request, visit)
            page.status = status
            if request.method != "GET":
                page.path = "/"
            return page.show("error.html", **values)
    return rendered("error.html", status, page=None, **values)
