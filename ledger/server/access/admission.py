"""Whom a token or a session lets in. It is judged from the ledger at every request."""

from hmac import compare_digest

from starlette.requests import HTTPConnection

from ledger.server.access.visit import Visit
from ledger.server.problems import RequestError
from ledger.server.sessions import Credential, hash_of
from ledger.server.settings import is_loopback
from ledger.server.site import site_of

_UNKNOWN = "Nobody is signed in. Sign in, or send the header `Authorization: Bearer TOKEN`."
_ENDED = (
    "This token or session is not valid: it is mistyped, expired or replaced. "
    "An admin makes a new token with `index-ledger people token NAME`."
)


def admit(request: HTTPConnection) -> Visit:
    """The visit of whoever sent a request, or a refusal with 401."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return visit_with(request, Credential(token_hash=hash_of(token.strip())))
    if session := site_of(request).sessions.of(request):
        return visit_with(request, session.credential, session.csrf_token)
    raise RequestError(401, _UNKNOWN)


def visit_with(
    request: HTTPConnection, credential: Credential, csrf_token: str | None = None
) -> Visit:
    site = site_of(request)
    warnings: list[str] = []
    book = site.book.afresh(warnings.append)
    if not _is_the_starter(request, credential):
        raise RequestError(401, _ENDED)
    return Visit(site, book, book._actor, (), csrf_token, warnings)


def _is_the_starter(request: HTTPConnection, credential: Credential) -> bool:
    token = site_of(request).settings.token
    if not (token and request.client and is_loopback(request.client.host)):
        return False
    return compare_digest(hash_of(token), credential.token_hash or "")
