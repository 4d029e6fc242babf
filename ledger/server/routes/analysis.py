"""Returns, and where they came from."""

from typing import Annotated

from fastapi import Response

from ledger.server.access.routing import opened_by
from ledger.server.access.visit import Visit
from ledger.server.routes import parameters as p
from ledger.server.routes.replies import Reply
from ledger.server.routes.router import api_router
from ledger.server.routes.shapes import TABLE

router = api_router("Analysis")

Against = Annotated[str | None, p.query("The code of another index, as the benchmark.")]
By = Annotated[str | None, p.query("An attribute to group by, such as `sector`.")]


@router.get("/indices/{code}/performance", responses=TABLE)
def performance(
    visit: Annotated[Visit, opened_by("performance")],
    reply: Reply,
    code: p.Code,
    against: Against = None,
    by: Annotated[str | None, p.query("`year`, `quarter` or `month`.")] = None,
    variant: p.Variant = None,
    start: p.From = None,
    end: p.To = None,
    known_at: p.KnownAt = None,
    view: p.InView = "official",
    currency: p.Currency = None,
) -> Response:
    """Show returns and risk by period."""
    table = visit.book.performance(
        code,
        against=against,
        by=by,
        variant=variant,
        start=start,
        end=end,
        known_at=known_at,
        view=view,
        currency=currency,
    )
    return reply.table(table)


@router.get("/indices/{code}/attribution", responses=TABLE)
def attribution(
    visit: Annotated[Visit, opened_by("attribution")],
    reply: Reply,
    code: p.Code,
    start: p.From = None,
    end: p.To = None,
    by: By = None,
    variant: p.Variant = None,
    known_at: p.KnownAt = None,
    view: p.InView = "official",
    currency: p.Currency = None,
) -> Response:
    """Show where a period's return came from."""
    table = visit.book.attribution(
        code, start, end, by=by, variant=variant, known_at=known_at, view=view, currency=currency
    )
    return reply.table(table)


@router.get("/indices/{code}/weights", responses=TABLE)
def weights(
    visit: Annotated[Visit, opened_by("weights")],
    reply: Reply,
    code: p.Code,
    start: p.From = None,
    end: p.To = None,
    by: By = None,
    known_at: p.KnownAt = None,
    view: p.InView = "official",
) -> Response:
    """Show the weights of each day."""
    table = visit.book.weights(code, start, end, by=by, known_at=known_at, view=view)
    return reply.table(table)
