"""One request by someone who has been recognised."""

from dataclasses import dataclass, field

from starlette.requests import HTTPConnection

from ledger.api.served import ServedLedger
from ledger.server.site import Site

ANYONE = "anyone"
"""It stands for a command where a route needs only someone who is signed in."""

WRITES = frozenset(
    {"record", "publish", "review", "maintain", "announce", "notice", "minute"}
    | {"correct", "approve", "reject"}
)


@dataclass
class Visit:
    site: Site
    book: ServedLedger
    """The ledger, acting for this person. A licensee's shows only what they may see."""
    name: str
    roles: tuple[str, ...]
    csrf_token: str | None
    """What a form must send back as `csrf_token`. A Bearer token needs none."""
    warnings: list[str] = field(default_factory=list)
    """Those of the commands that this request has run."""

    @property
    def is_licensee(self) -> bool:
        """Whether they see only the published figures of their own indices."""
        return False

    def refusal_of(self, command: str) -> str | None:
        """Why this person cannot run a command here, or None if they can."""
        if command in WRITES and self.site.settings.read_only:
            return "This server only reads: it was started with --read-only."
        return None

    def may(self, command: str) -> bool:
        return self.refusal_of(command) is None


def visit_of(request: HTTPConnection) -> Visit | None:
    """None unless the request has been admitted."""
    return getattr(request.state, "visit", None)
