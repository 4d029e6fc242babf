"""Whether the server is up, and what Prometheus should watch."""

from datetime import UTC, datetime, time
from typing import Annotated

from fastapi import APIRouter, Request, Response
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from domain.errors import LedgerError
from ledger.server.access.routing import opened_by
from ledger.server.access.visit import Visit
from ledger.server.problems import RequestError
from ledger.server.routes.router import api_router
from ledger.server.routes.shapes import answers
from ledger.server.site import site_of

open_router = APIRouter(tags=["Monitoring"])
router = api_router("Monitoring", prefix="")


@open_router.get("/healthz", operation_id="healthz")
async def healthz(request: Request) -> dict[str, str]:
    """Answer 200 if the ledger can be read, and 503 if not. It needs no token."""
    try:
        await site_of(request).position(within=1.0)
    except LedgerError:
        raise RequestError(503, "The ledger cannot be read. Look at its database.") from None
    return {"status": "ok"}


@router.get("/metrics", responses=answers("Prometheus's text format.", "text/plain"))
def metrics(visit: Annotated[Visit, opened_by("metrics")]) -> Response:
    """Give each source's last published day and waiting approvals, for Prometheus."""
    registry = CollectorRegistry()

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(name, meaning, labels, namespace="index_ledger", registry=registry)

    published = gauge(
        "last_published_day_timestamp_seconds",
        "The start, in UTC, of the last day that any index on the source has published.",
        "source",
    )
    waiting = gauge("waiting_approvals", "Corrections that wait for approval.", "source")
    for source in visit.book.sources():
        waiting.labels(source.code).set(source.waiting_approvals)
        if source.last_published:
            midnight = datetime.combine(source.last_published, time.min, UTC)
            published.labels(source.code).set(midnight.timestamp())
    gauge("position", "How many events the ledger has.").set(visit.book.position or 0)
    if verdict := visit.site.verifier.latest().verdict:
        gauge("verify_ok", "1 if this server's last verify passed, else 0.").set(verdict["ok"])
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")
