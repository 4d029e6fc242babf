"""One request by someone who has been recognised."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from starlette.requests import HTTPConnection

from domain import roles
from ledger.api.served import ServedLedger
from ledger.server.site import Site

ANYONE = "anyone"
"""It stands for a command where a route needs only someone who is signed in."""


@dataclass
class Visit:
    site: Site
    book: ServedLedger
    """The ledger, acting for this person. A licensee's shows only what they may see."""
    name: str
    roles: tuple[str, ...]
    """While the ledger has no people, whoever started the server has all the staff's roles."""
    csrf_token: str | None
    """What a form must send back as `csrf_token`. A Bearer token needs none."""
    why_no_writes: str | None = None
    """What keeps the server itself from recording anything, if anything does."""
    warnings: list[str] = field(default_factory=list)
    """Those of the commands that this request has run."""

    @property
    def indices(self) -> frozenset[str] | None:
        """The codes that a licensee may see. For anyone else it is None."""
        return self.book.indices

    @property
    def is_licensee(self) -> bool:
        """Whether they see only the published figures of their own indices."""
        return self.indices is not None

    def refusal_of(self, command: str) -> str | None:
        """Why this person cannot run a command here, or None if they can."""
        if command == ANYONE:
            return None
        if not roles.may(self.roles, command):
            return (
                f"`{command}` needs {roles.needed_for(command)}, and {self.name} has only "
                f"{', '.join(self.roles)}. Ask somebody who has it, or an admin to grant it."
            )
        return self.why_no_writes if records(command) else None

    def may(self, command: str) -> bool:
        return self.refusal_of(command) is None

    def remembered(self, question: Hashable, answer: Callable[[], bytes]) -> bytes:
        """An answer that follows from the events alone. It is worked out once for each position."""
        key = (self.book.digest, self.indices, question)
        return self.site.answers.recall(key, answer, self.warnings)


def records(command: str) -> bool:
    """Whether a command may record. An auditor may run every command that does not."""
    return command != ANYONE and not roles.may([roles.AUDITOR], command)


def visit_of(request: HTTPConnection) -> Visit | None:
    """None unless the request has been admitted."""
    return getattr(request.state, "visit", None)
