"""An auditor's questions."""

from typing import Annotated

from fastapi import Response

from ledger.server.access.routing import opened_by
from ledger.server.access.visit import Visit
from ledger.server.routes import parameters as p
from ledger.server.routes.replies import Reply
from ledger.server.routes.router import api_router
from ledger.server.routes.shapes import OBJECT, TABLE

router = api_router("Audit")


@router.get("/indices/{code}/explain", responses=TABLE)
def explain(
    visit: Annotated[Visit, opened_by("explain")],
    reply: Reply,
    code: p.Code,
    date: p.Date = None,
    known_at: p.KnownAt = None,
    view: p.InView = "official",
    currency: p.Currency = None,
) -> Response:
    """Go from the previous level to a day's, step by step."""
    steps = visit.book.explain(code, date, known_at=known_at, view=view, currency=currency)
    return reply.table(steps)


@router.get("/indices/{code}/definition", responses=OBJECT)
def definition(
    visit: Annotated[Visit, opened_by("definition")],
    reply: Reply,
    code: p.Code,
    date: Annotated[str | None, p.query("The day that it was in force on.", format="date")] = None,
    known_at: p.KnownAt = None,
    rulebook: Annotated[bool, p.query("Give the recorded rules instead.")] = False,
) -> Response:
    """Show the definition in force, with its version and who recorded it."""
    found = visit.book.definition(code, date, known_at=known_at, rulebook=rulebook)
    return reply.one(found.to_dict())


@router.get("/indices/{code}/log", responses=TABLE)
def log(
    visit: Annotated[Visit, opened_by("log")],
    reply: Reply,
    code: p.Code,
    security: Annotated[str | None, p.query("Each fact about one security.")] = None,
    kind: Annotated[str | None, p.query("A kind of fact, or of event.")] = None,
    actor: Annotated[str | None, p.query("Only what this actor did.")] = None,
    start: p.From = None,
    end: p.To = None,
    since: Annotated[str | None, p.query("Only what was recorded from this moment on.")] = None,
    known_at: p.KnownAt = None,
    facts: Annotated[bool, p.query("A row for each fact, not for each event.")] = False,
) -> Response:
    """Show the audit trail."""
    trail = visit.book.log(
        code,
        security=security,
        kind=kind,
        actor=actor,
        start=start,
        end=end,
        since=since,
        known_at=known_at,
        facts=facts,
    )
    return reply.table(trail)


@router.get("/indices/{code}/diff", responses=TABLE)
def diff(
    visit: Annotated[Visit, opened_by("diff")],
    reply: Reply,
    code: p.Code,
    between: Annotated[list[str], p.query("Give it twice: `between=@120&between=2024-03-05`.")],
    currency: p.Currency = None,
) -> Response:
    """Show which levels changed between two moments, and why."""
    moments = between[0].split(",") if len(between) == 1 else between
    return reply.table(visit.book.diff(code, moments, currency=currency))


@router.get("/indices/{code}/corrections", responses=TABLE)
def corrections(
    visit: Annotated[Visit, opened_by("corrections")],
    reply: Reply,
    code: p.Code,
    known_at: p.KnownAt = None,
) -> Response:
    """Show the register of corrections."""
    return reply.table(visit.book.corrections(code, known_at=known_at))
