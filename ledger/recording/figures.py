"""Figures that become events: publications and restatements."""

from typing import Any

from domain.events import RULES
from ledger.version import VERSION
from projections.journal import Journal


def provenance(journal: Journal) -> dict[str, Any]:
    """What a publication says of how it was calculated."""
    source = journal.family.source.code
    return {"index": source, "basis": journal.position, "rules": RULES, "software": VERSION}
