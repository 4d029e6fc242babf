"""What an operator asks for."""

from collections.abc import Sequence
from dataclasses import dataclass

from domain.corrections import Decision
from domain.days import BEGINNING, Day
from domain.drafts import Draft
from ledger.readers.table import Table


@dataclass(frozen=True)
class Request:
    code: str
    reason: str
    discovered: Day
    manifest: bool = False
    decision: Decision | None = None
    tables: Sequence[Table] = ()
    draft: Draft | None = None
    effective: Day = BEGINNING
    """The date of the definition that `draft` replaces."""
    revisits: str | None = None
    """The ids of corrections or of their parts, with commas between them."""
    notice: str | None = None
    """What users are told in place of the reason."""
    proposed: bool = False
    """It is being approved, so its tables have only the rows that were news."""

    @property
    def revisited(self) -> list[str]:
        return ids_in(self.revisits or "")


def ids_in(text: str) -> list[str]:
    return list(dict.fromkeys(text.upper().replace(",", " ").split()))
