"""What all the requests to one process share."""

import asyncio

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from starlette.requests import HTTPConnection

from ledger.api.served import ServedLedger
from ledger.server.sessions import Sessions
from ledger.server.settings import Settings
from ledger.server.verification import Verifier

_WRITERS = 8
"""So many writes may each hold a thread. The others wait without one, and readers get the rest."""


class Site:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        key = Ed25519PrivateKey.from_private_bytes(settings.key) if settings.key else None
        self.book = ServedLedger(settings.db, actor=settings.actor, key=key)
        """Each request works on a copy of it."""
        self.sessions = Sessions(settings)
        self.verifier = Verifier(settings)
        self.writers = asyncio.Semaphore(_WRITERS)
        self.is_stopping = False
        """Once this is set, whatever would stay open must end."""


def site_of(request: HTTPConnection) -> Site:
    site: Site = request.app.state.site
    return site
