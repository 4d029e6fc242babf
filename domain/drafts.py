"""A definition on its way into the ledger."""

from dataclasses import dataclass

from domain.definition import Definition
from domain.events import SourceFile


@dataclass(frozen=True)
class Draft:
    """A definition that is sound by itself, and where it came from."""

    definition: Definition
    place: str = "The definition"
    file: SourceFile | None = None
    rules: str | None = None
    """The text of its rulebook, if that differs from the one that the index has on record."""
    rule_changes: tuple[str, ...] = ()
    """How that text differs, in words."""
