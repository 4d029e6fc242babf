"""Corrections, from their proposal on."""

import datetime as dt

from pydantic import JsonValue

from domain.corrections import Change, Decision, Part
from domain.definition import Definition
from domain.events.base import Event, Filing, day_or_beginning
from domain.kinds import format_of_facts
from domain.versions import added_in


class CorrectionRecorded(Event):
    topic = "correction-recorded"
    id: str
    discovered: dt.date
    manifest: bool
    decision: Decision
    discretion: bool
    """The operator gave the decision."""
    impact_bp: float
    parts: tuple[Part, ...]
    changes: tuple[Change, ...]
    """The first of the changed facts. The facts' own events have them all."""
    reviews: tuple[str, ...] = ()
    """Reviews that read a corrected fact. Their outcomes stand."""
    revisits: str | None = None
    overturns: tuple[str, ...] = ()
    """Parts of earlier corrections whose facts it replaces without changing a published figure."""
    proposed_by: str | None = None
    impacts_bp: dict[str, float] = added_in(2, {})
    """The impact on each index that it concerns, where `impact_bp` and the parts do not tell."""
    takes_back: bool = added_in(2, False)
    """It takes a restatement back, by restating the earlier figures."""
    given: Decision | None = added_in(2, None)
    """The operator's decision, where it found no part to apply to."""

    @property
    def restates(self) -> bool:
        return self.decision == "restate" or self.takes_back

    def filing(self) -> Filing:
        first = min((day_or_beginning(part.since) for part in self.parts), default=None)
        return Filing(self.topic, first, part=self.id)


class CorrectionProposed(CorrectionRecorded):
    """A correction as it was assessed, waiting for a second pair of eyes. It changes nothing."""

    topic = "correction-proposed"
    named: str
    """The index that the command named."""
    definition: Definition | None = None
    effective: dt.date | None = None
    """The date of the definition that `definition` replaces."""
    notice: str | None = added_in(2, None)
    """What users are to be told in place of the reason."""

    def filing(self) -> Filing:
        return Filing(self.topic, part=self.id)


class FactsProposed(Event):
    """The rows of one table of a proposed correction, with identifiers as text."""

    topic = "facts-proposed"
    correction: str
    kind: str
    reading: dict[str, JsonValue]

    def filing(self) -> Filing:
        return Filing(self.topic, part=self.correction)

    def format(self) -> int:
        return max(super().format(), format_of_facts(self.kind, self.columns))


class CorrectionRejected(Event):
    topic = "correction-rejected"
    id: str

    def filing(self) -> Filing:
        return Filing(self.topic, part=self.id)
