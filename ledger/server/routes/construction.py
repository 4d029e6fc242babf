"""Reviews, and the changes of members between them."""

from typing import Annotated

from fastapi import Body, Response
from pydantic import Field

from ledger.server.access.routing import opened_by
from ledger.server.access.visit import Visit
from ledger.server.routes import parameters as p
from ledger.server.routes.replies import Reply
from ledger.server.routes.router import api_router
from ledger.server.routes.shapes import TABLE

router = api_router("Construction")

All = Annotated[bool, Field(description="Every constructed index on the same source.")]


class ReviewBody(p.Previewable):
    effective: Annotated[str | None, p.date_field("The day that one review takes effect.")] = None
    through: Annotated[str | None, p.date_field("Run every scheduled review up to it.")] = None
    apply: bool = Field(True, description="If false, it is a dry run.")
    all: All = False
    maintain: bool = Field(False, description="With `through`, also the changes between reviews.")
    redo: bool = Field(False, description="Replace the reviews that are not yet published.")
    recorded: bool = Field(False, description="Show what was decided at the time, and run nothing.")
    include: list[str] = Field([], description="Securities to select, whatever the rules say.")
    exclude: list[str] = Field([], description="Securities to leave out, whatever they say.")
    reason: p.Reason = None
    selection: Annotated[str | None, p.date_field("Read the facts of this day instead.")] = None
    priced_on: Annotated[str | None, p.date_field("Meet the weights at this day's closes.")] = None


class MaintainBody(p.Previewable):
    through: Annotated[str | None, p.date_field("By default, the day after the last close.")] = None
    all: All = False


@router.get("/indices/{code}/schedule", responses=TABLE)
def schedule(
    visit: Annotated[Visit, opened_by("schedule")],
    reply: Reply,
    code: p.Code,
    start: p.From = None,
    end: p.To = None,
) -> Response:
    """Show when an index is reviewed."""
    return reply.table(visit.book.schedule(code, start, end))


@router.post("/indices/{code}/review", responses=TABLE)
def review(
    visit: Annotated[Visit, opened_by("review")],
    reply: Reply,
    code: p.Code,
    body: ReviewBody,
    dry_run: p.DryRun = False,
) -> Response:
    """Select members and weights by the recorded rules, and record them."""
    apply = body.apply and not (dry_run or body.dry_run or body.recorded)
    options = body.model_dump(exclude={"apply", "dry_run"})
    return reply.table(visit.book.review(code, apply=apply, **options))


@router.post("/indices/{code}/maintain", responses=TABLE)
def maintain(
    visit: Annotated[Visit, opened_by("maintain")],
    reply: Reply,
    code: p.Code,
    body: Annotated[MaintainBody, Body(default_factory=MaintainBody)],
    dry_run: p.DryRun = False,
) -> Response:
    """Record the member changes that fall due between reviews."""
    changes = visit.book.maintain(code, body.through, all=body.all, dry_run=dry_run or body.dry_run)
    return reply.table(changes)
