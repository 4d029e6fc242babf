"""Audit: the log, single events, the register of corrections, people, and `verify`."""

from typing import Annotated, Any

from fastapi import Request, Response

from domain.days import BEGINNING, END
from domain.errors import NotFoundError
from domain.events import TOPICS
from domain.kinds import KINDS
from ledger.api import browsing
from ledger.arguments import day_or
from ledger.server.access.routing import closed_router, opened_by
from ledger.server.access.visit import Visit
from ledger.server.console.page import Page
from projections.answers.trail import Filter

router = closed_router()

_ROWS = 50
_MOST_ROWS = 300
_LABELS = {"from": "Dated from", "to": "Dated to", "kind": "Kind"}


@router.get("/audit")
def log(request: Request, visit: Annotated[Visit, opened_by("log")]) -> Response:
    page = Page(request, visit)
    excerpt = None
    with page.field("code"):
        code = page.profile(page["code"]).code if page["code"] else None
    if not page.problems.keys() - {"known_at"}:
        with page.field("since", _LABELS):
            wanted = _filter(page, code)
            excerpt = browsing.log_excerpt(page.book, wanted, page["since"] or None, _ROWS)
    kinds = [(name, name) for name in (*KINDS, *sorted(TOPICS))]
    return page.show("audit/log.html", excerpt=excerpt, kinds=kinds, most=_MOST_ROWS)


def _filter(page: Page, code: str | None) -> Filter:
    return Filter(
        code=code,
        security=page["security"] or None,
        kind=page["kind"] or None,
        actor=page["actor"] or None,
        first=day_or(page["from"] or None, "--from", BEGINNING),
        last=day_or(page["to"] or None, "--to", END),
        facts=bool(page["facts"]),
        until=_position(page["until"]),
    )


def _position(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 18 else None


@router.get("/events/{position}")
def event(request: Request, visit: Annotated[Visit, opened_by("log")], position: str) -> Response:
    page = Page(request, visit)
    if (number := _position(position)) is None:
        raise NotFoundError(f"{position} is not a position. Choose an event from the log.")
    about, facts = browsing.event(page.book, number, page["security"] or None)
    values: dict[str, Any] = {"event": about.to_dict("records")[0], "facts": page.screenful(facts)}
    return page.show("audit/event.html", **values)


@router.get("/corrections")
def register(request: Request, visit: Annotated[Visit, opened_by("corrections")]) -> Response:
    page = Page(request, visit)
    listed = None
    with page.field("code"):
        listed = page.screenful(page.book.corrections(page["code"] or None)[::-1])
    return page.show("audit/register.html", listed=listed)


@router.get("/audit/people")
def people(request: Request, visit: Annotated[Visit, opened_by("people list")]) -> Response:
    page = Page(request, visit)
    return page.show("audit/people.html", listed=page.screenful(page.book.people_list()))


@router.get("/audit/verify")
def verification(request: Request, visit: Annotated[Visit, opened_by("verify")]) -> Response:
    return Page(request, visit).show("audit/verify.html", run=visit.site.verifier.latest())


@router.post("/audit/verify")
def verify(request: Request, visit: Annotated[Visit, opened_by("verify")]) -> Response:
    return Page(request, visit).show("audit/verify.html", run=visit.site.verifier.start(visit.name))
