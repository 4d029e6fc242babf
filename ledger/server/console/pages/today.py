"""Today: every index's last level, and all that is due."""

from collections.abc import Sequence
from typing import Annotated

from fastapi import Request, Response

from ledger import clock
from ledger.api import browsing
from ledger.server.access.routing import closed_router, opened_by
from ledger.server.access.visit import Visit
from ledger.server.console.page import Page
from projections.answers.overview import Listed

router = closed_router()

FEW_INDICES = 200
"""With more than these, a page appears first, and what must read every index follows."""


@router.get("/")
def today(request: Request, visit: Annotated[Visit, opened_by("list")]) -> Response:
    page = Page(request, visit)
    everything = browsing.directory(page.book, page.only)
    seen = f"{page.book.position}.{clock.today().toordinal()}"
    if page["seen"] == seen:
        return Response(status_code=204)
    listed = page.screenful(matching(everything, page["q"]))
    codes = [each.code for each in listed.items]
    glances = browsing.glances(page.book, codes, published_only=page.only is not None)
    # Nobody is waiting for an answer to the page's own poll.
    can_wait = len(everything) <= FEW_INDICES or bool(page["seen"])
    has_due = visit.may("status") and (can_wait or browsing.is_due_known(page.book, page.known_at))
    return page.show(
        "today.html",
        today=clock.today(),
        seen=seen,
        count=len(everything),
        listed=listed,
        glances=glances,
        since=browsing.changed_since(page.book, glances) if page.is_past else {},
        due=browsing.due(page.book, known_at=page.known_at) if has_due else None,
        source_of={each.code: each.source for each in everything} if has_due else {},
    )


@router.get("/due")
def due(request: Request, visit: Annotated[Visit, opened_by("status")]) -> Response:
    page = Page(request, visit)
    found = browsing.due(page.book, known_at=page.known_at)
    source_of = {each.code: each.source for each in browsing.directory(page.book)}
    template = "due_card.html" if page["card"] else "due.html"
    return page.show(template, due=found, listed=page.screenful(found), source_of=source_of)


def matching(indices: Sequence[Listed], search: str) -> Sequence[Listed]:
    """Those that have each of the words somewhere in their code or name."""
    for word in search.casefold().split():
        indices = [each for each in indices if word in f"{each.code} {each.name or ''}".casefold()]
    return indices
