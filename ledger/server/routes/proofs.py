"""The signed head, proofs against it, and the shared `verify`."""

from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, Request, Response
from fastapi.responses import JSONResponse

from domain.errors import InputError
from ledger.server.access.routing import opened_by
from ledger.server.access.visit import Visit
from ledger.server.problems import RequestError
from ledger.server.routes import parameters as p
from ledger.server.routes.replies import etag_of, reply
from ledger.server.routes.router import api_router
from ledger.server.routes.shapes import answers
from ledger.server.site import site_of
from ledger.server.verification import Verification

router = api_router("Proofs")

_UNSIGNED = "This server signs no head. Its administrator can start it with --key and --origin."
_REFUSED = "The server refuses to sign this ledger's head. Tell its administrator."


async def _wait_for_other_signers(request: Request) -> AsyncIterator[None]:
    async with site_of(request).signer:
        yield


_IN_TURN = [Depends(_wait_for_other_signers, scope="function")]


@router.get(
    "/head",
    dependencies=_IN_TURN,
    responses=answers("A checkpoint, as a signed note.", "text/plain"),
)
def head(visit: Annotated[Visit, opened_by("head")], request: Request) -> Response:
    """Give the signed head. `Ledger-Verifier-Key` holds the key that other tools check it with."""
    with _newest_head(visit) as (file, verifier_key):
        response = reply(request, file.read_bytes(), "text/plain")
    response.headers["Ledger-Verifier-Key"] = quote(verifier_key, safe="+/=:")
    return response


@router.get(
    "/indices/{code}/proof", dependencies=_IN_TURN, responses=answers("A tlog-proof.", "text/plain")
)
def proof(
    visit: Annotated[Visit, opened_by("prove")],
    request: Request,
    code: p.Code,
    date: p.Date = None,
    currency: p.Currency = None,
    view: Annotated[str, p.query("`official` or `original`.")] = "official",
) -> Response:
    """Prove a day's published figures against the signed head, for `check-proof`."""
    with _newest_head(visit) as (file, _):
        text = visit.book.prove(code, date, head=file, currency=currency, view=view)
    return reply(request, text.encode(), "text/plain", "tlog-proof")


@router.post("/verify", response_class=JSONResponse)
def start_verify(visit: Annotated[Visit, opened_by("verify")]) -> Verification:
    """Start to verify the ledger, or join the run that has started."""
    return visit.site.verifier.start(visit.name)


@router.get("/verify", response_class=JSONResponse)
def verify(visit: Annotated[Visit, opened_by("verify")], response: Response) -> Verification:
    """Give the progress of the last `verify`, and then its verdict."""
    response.headers["ETag"] = etag_of(visit)
    return visit.site.verifier.latest()


@contextmanager
def _newest_head(visit: Visit) -> Iterator[tuple[Path, str]]:
    """Sign the ledger as it stands, and keep other processes from signing meanwhile."""
    settings = visit.site.settings
    if not (settings.key and settings.origin and settings.head_file):
        raise RequestError(404, _UNSIGNED)
    with visit.site.signing.locked():
        # Another request may have signed a later head since this one was admitted.
        visit.book.catch_up()
        try:
            verifier_key = visit.book.sign(origin=settings.origin, output=settings.head_file)
        except InputError as error:
            raise RequestError(409, _REFUSED if visit.is_licensee else str(error)) from None
        yield settings.head_file, verifier_key
