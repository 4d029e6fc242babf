"""A browser sends its cookie with any site's request, so a write must prove that it is ours."""

from hmac import compare_digest
from urllib.parse import urlsplit

from starlette.requests import Request

from ledger.server.forms import FORM_TYPES
from ledger.server.problems import RequestError
from ledger.server.site import site_of


def refuse_another_site(request: Request) -> None:
    """Browsers say where a request comes from. Other programs say nothing, and pass."""
    origin = request.headers.get("origin")
    public_url = site_of(request).settings.public_url or ""
    ours = (request.headers.get("host"), urlsplit(public_url).netloc)
    if origin is not None and origin.partition("://")[2] not in filter(None, ours):
        raise RequestError(403, "This request came from another site. Send it from the console.")


async def refuse_a_forgery(request: Request, csrf_token: str) -> None:
    refuse_another_site(request)
    sent = request.headers.get("x-csrf-token")
    if sent is None and request.headers.get("content-type", "").startswith(FORM_TYPES):
        sent = str((await request.form()).get("csrf_token", ""))
    if not compare_digest((sent or "").encode(errors="replace"), csrf_token.encode()):
        raise RequestError(
            403,
            "This request lacks the session's CSRF token. Load the page again, or use a Bearer "
            "token in place of the session.",
        )
