"""The indices, their levels and their members."""

from typing import Annotated

from fastapi import Response

from ledger.server.access.routing import opened_by
from ledger.server.access.visit import Visit
from ledger.server.routes import parameters as p
from ledger.server.routes.replies import Reply
from ledger.server.routes.router import api_router
from ledger.server.routes.shapes import LEVELS, TABLE
from ledger.writers.frames import frame_bytes

router = api_router("Figures")


@router.get("/indices", name="list", responses=TABLE)
def list_indices(
    visit: Annotated[Visit, opened_by("list")], reply: Reply, known_at: p.KnownAt = None
) -> Response:
    """List the indices."""
    return reply.table(visit.book.list(known_at=known_at))


@router.get("/indices/{code}/levels", responses=LEVELS)
def levels(
    visit: Annotated[Visit, opened_by("levels")],
    reply: Reply,
    code: p.Code,
    start: p.From = None,
    end: p.To = None,
    known_at: p.KnownAt = None,
    view: p.InView = "official",
    currency: p.Currency = None,
    high_low: Annotated[bool, p.query("Add each day's recorded high and low.")] = False,
) -> Response:
    """Show the level history."""

    def history() -> bytes:
        frame = visit.book.levels(
            code, start, end, known_at=known_at, view=view, currency=currency, high_low=high_low
        )
        return frame_bytes(frame, reply.format)

    # An answer as known at some moment may warn that the moment is still to come.
    if known_at is not None:
        return reply.encoded(history())
    question = ("levels", code, start, end, view, currency, high_low, reply.format)
    return reply.encoded(visit.remembered(question, history))


@router.get("/indices/{code}/state", responses=TABLE)
def state(
    visit: Annotated[Visit, opened_by("state")],
    reply: Reply,
    code: p.Code,
    date: p.Date = None,
    known_at: p.KnownAt = None,
    view: p.InView = "official",
    currency: p.Currency = None,
) -> Response:
    """Show members, index shares, weights and divisors at a close."""
    members = visit.book.state(code, date, known_at=known_at, view=view, currency=currency)
    return reply.table(members)


@router.get("/indices/{code}/notices", responses=TABLE)
def notices(
    visit: Annotated[Visit, opened_by("notices")],
    reply: Reply,
    code: p.Code,
    known_at: p.KnownAt = None,
    own_only: Annotated[bool, p.query("As a licensee sees them: no actor or other index.")] = False,
) -> Response:
    """Show what users were told."""
    return reply.table(visit.book.notices(code, known_at=known_at, own_only=own_only))
