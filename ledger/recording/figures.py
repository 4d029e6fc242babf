"""Figures that become events: publications and restatements."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from domain.days import quarter_end
from domain.events import CorrectionRecorded, LevelsPublished, LevelsRestated
from domain.versions import RULES
from ledger.version import VERSION
from projections.checkpoints import CheckpointSaver
from projections.figures import Figures
from projections.journal import Journal
from projections.official import Differences
from projections.publications import event_fields
from projections.replay.lanes import Lane
from projections.seals import whole_seals


def publication(
    journal: Journal,
    lanes: Sequence[Lane],
    figures: Figures,
    reason: str | None,
    saver: CheckpointSaver | None = None,
) -> LevelsPublished:
    """Of figures within one calendar quarter. Unpublished days follow the newest rules."""
    fields = event_fields(lanes, figures) | _provenance(journal)
    sealed = whole_seals(figures["day"], figures["seal"], saver.hashed) if saver else ()
    return LevelsPublished(**fields, rules=RULES, reason=reason, checkpoints=sealed)


def restatements(
    journal: Journal, found: Differences, correction: CorrectionRecorded
) -> Iterator[LevelsRestated]:
    """One for each calendar quarter and version of the rules. A day keeps those that it had."""
    days, places = np.unique(found.new["day"], return_inverse=True)
    quarters = np.array([quarter_end(day) for day in days.tolist()], dtype=int)[places]
    rules = np.zeros(len(found.new), dtype=int)
    for code, rows in found.rows_by_index.items():
        for first, version in journal.family.rules_of(code):
            rules[rows[found.new["day"][rows] >= first]] = version
    for quarter, version in np.unique(np.column_stack([quarters, rules]), axis=0).tolist():
        figures = found.new.where((quarters == quarter) & (rules == version))
        fields = event_fields(found.lanes, figures) | _provenance(journal)
        yield LevelsRestated(
            **fields, rules=version, correction=correction.id, reason=correction.reason
        )


def _provenance(journal: Journal) -> dict[str, Any]:
    return {"index": journal.family.source.code, "basis": journal.position, "software": VERSION}
