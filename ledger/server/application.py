"""The application: the API and the console, within one envelope."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from ledger.server import console
from ledger.server.access import oidc, signing_in
from ledger.server.apart import abandon_all
from ledger.server.envelope import Envelope
from ledger.server.refusals import show_refusals
from ledger.server.routes import (
    analysis,
    audit,
    closing,
    construction,
    corrections,
    documents,
    feed,
    figures,
    governance,
    monitoring,
    proofs,
    reference,
)
from ledger.server.site import Site

_STATIC = Path(console.__file__).with_name("static")

_ROUTERS = (
    *(figures.router, analysis.router, closing.router, construction.router, governance.router),
    *(corrections.router, audit.router, documents.router, proofs.router, feed.router),
    *(monitoring.router, monitoring.open_router, reference.router, reference.open_router),
    *(signing_in.router, signing_in.open_router, oidc.open_router),
    *(console.router, console.open_router),
)
ROUTES = [route for router in _ROUTERS for route in router.routes]
"""Those that have a tag are the API, and are in its OpenAPI document."""


def create_app(site: Site) -> Envelope:
    # FastAPI's own reference pages fetch their scripts from a CDN.
    app = FastAPI(
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=_lifespan,
    )
    app.state.site = site
    show_refusals(app)
    app.router.routes.extend(ROUTES)
    app.mount("/static/reference", StaticFiles(directory=reference.STATIC))
    app.mount("/static", StaticFiles(directory=_STATIC))
    return Envelope(app, site.settings)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    # Every request has been answered by now, so nobody waits for a `verify` that still runs.
    abandon_all()
