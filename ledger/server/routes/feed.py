"""The log as a feed, in pages or as a stream of server-sent events."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Header, Query, Request, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from domain.errors import LedgerError
from ledger.server.access.admission import admit
from ledger.server.access.routing import opened_by
from ledger.server.access.visit import Visit
from ledger.server.problems import RequestError
from ledger.server.routes.replies import Reply
from ledger.server.routes.router import api_router
from ledger.server.routes.shapes import FEED
from ledger.server.site import site_of
from ledger.writers.frames import json_lines
from ledger.writers.values import plain_columns

router = api_router("Feed")

_LAST_POSITION = 2**62
_LOOK_SECONDS = 0.25
_QUIET_SECONDS = 5
"""So often, a quiet stream sends a comment and looks whether its reader may still read."""


@router.get("/events", responses=FEED)
def events(
    visit: Annotated[Visit, opened_by("events")],
    request: Request,
    reply: Reply,
    after: Annotated[
        int, Query(ge=0, le=_LAST_POSITION, description="The last position that you have.")
    ] = 0,
    limit: Annotated[
        int, Query(ge=1, le=100_000, description="The most events to send at a time.")
    ] = 1_000,
    last_event_id: Annotated[
        int | None, Header(ge=0, le=_LAST_POSITION, description="Where a stream resumes.")
    ] = None,
) -> Response:
    """Give the events after a position, as rows of `log`.

    With `Accept: text/event-stream` it stays open, and each event's id is its position.
    """
    if "text/event-stream" not in request.headers.get("accept", "").lower():
        return reply.table(visit.book.events(after, limit))
    position = after if last_event_id is None else last_event_id
    # A position beyond the ledger's end brings a warning, which must go with the headers.
    visit.book.events(position, 1)
    return StreamingResponse(
        _stream(request, position, limit),
        media_type="text/event-stream",
        headers={"X-Accel-Buffering": "no"},
    )


async def _stream(request: Request, position: int, limit: int) -> AsyncIterator[bytes]:
    site = site_of(request)
    try:
        while not site.is_stopping:
            head, lines = await run_in_threadpool(_next_events, request, position, limit)
            messages = [f"id: {each}\ndata: {line}\n\n" for each, line in lines.items()]
            yield ("".join(messages) or ": waiting\n\n").encode(errors="backslashreplace")
            position = max(lines, default=position)
            if position >= head:
                await _until_it_moves(request, head)
    except (RequestError, LedgerError):
        # The client connects again, and is then told why.
        return


def _next_events(request: Request, position: int, limit: int) -> tuple[int, dict[int, str]]:
    """The ledger's last position, and the next events as JSON by their positions."""
    visit = admit(request)
    if refusal := visit.refusal_of("events"):
        raise RequestError(403, refusal)
    rows = plain_columns(visit.book.events(position, limit), None)
    return visit.book.position or 0, dict(zip(rows["position"], json_lines(rows), strict=True))


async def _until_it_moves(request: Request, head: int) -> None:
    site = site_of(request)
    deadline = time.monotonic() + _QUIET_SECONDS
    while not site.is_stopping and time.monotonic() < deadline:
        await asyncio.sleep(_LOOK_SECONDS)
        if await site.position(within=_LOOK_SECONDS) > head:
            return
