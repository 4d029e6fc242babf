"""One correction, from the request to its restated figures and its notice."""

from collections.abc import Iterator

import numpy as np

from domain.corrections import strongest
from domain.days import quarter_end, to_date, to_day
from domain.decisions import effective_date, indices_of
from domain.errors import PolicyError
from domain.events import CorrectionRecorded, LevelsRestated, NoticeIssued
from ledger import clock
from ledger.commands.correct import proposals
from ledger.commands.correct.assessing import Assessment, Assessor
from ledger.commands.correct.outcome import Correction, notice_text
from ledger.commands.correct.request import Request
from ledger.commands.correct.reviews import reviews_that_read
from ledger.commands.correct.revisiting import revisit
from ledger.commands.correct.trial import impact_bp
from ledger.recording.figures import provenance
from ledger.store.writing import Writing
from projections.answers import register
from projections.checkpoints import Keeper
from projections.figures import Figures
from projections.official import (
    Differences,
    described,
    differences,
    refuse_empty_net_levels,
    touched_spans,
)
from projections.publications import event_fields


def correct(writing: Writing, request: Request) -> Correction:
    """Record the correction, or only propose it if an index that it touches wants four eyes."""
    id = register.next_id(writing)
    family = writing.journal(request.code, whole_family=True).family
    careful = {
        code
        for code, index in family.indices.items()
        if index.definition_on(request.discovered).restatement.four_eyes
        or index.definition_on(to_day(clock.today())).restatement.four_eyes
    }
    if careful:
        with writing.trial():
            event, assessment = _settle(writing, request, id)
        if assessment.is_a_correction and careful.intersection(_concerned(writing, event)):
            proposals.propose(writing, request, event, assessment)
            return Correction.of(event, assessment, "proposed")
    return Correction.of(*_settle(writing, request, id), "recorded")


def _concerned(writing: Writing, event: CorrectionRecorded) -> tuple[str, ...]:
    """The indices that it affects, and those that an overturned correction did."""
    source = writing.index(event.index)
    codes = set(indices_of(event))
    for label in event.overturns:
        # Facts that themselves only overturned others have no part of their own.
        part = source.parts.get(label)
        codes.update([each.index for each in part.outcomes] if part else source.published)
    return tuple(sorted(codes))


def approve(writing: Writing, id: str) -> Correction:
    proposed, proposer = proposals.pending(writing, id)
    if proposer.casefold() == writing.actor.casefold():
        raise PolicyError(
            f"{proposed.id} was proposed by {proposer}, so somebody else must approve it."
        )
    event, assessment = _settle(
        writing, proposals.request_of(writing, proposed), proposed.id, proposer
    )
    then, now = _decisions(proposed), _decisions(event)
    if then != now:
        raise PolicyError(
            f"{proposed.id} was proposed as {then}, but the ledger has moved on and it would now "
            f"be {now}. Reject it, and propose it again."
        )
    return Correction.of(event, assessment, "recorded")


def _decisions(event: CorrectionRecorded) -> str:
    decided = {
        f"{each.decision} for {part.error}" for part in event.parts for each in part.outcomes
    }
    return " and ".join(sorted(decided)) or "no change to a published figure"


def _settle(
    writing: Writing, request: Request, id: str, proposer: str | None = None
) -> tuple[CorrectionRecorded, Assessment]:
    start, source = writing.position, writing.index(request.code).source
    if request.revisits and request.decision:
        assessment = revisit(writing, request, request.revisits, request.decision)
    else:
        assessment = Assessor(writing, request, id).assess()
    event = CorrectionRecorded(
        index=source,
        id=id,
        reason=request.reason,
        discovered=to_date(request.discovered),
        manifest=request.manifest,
        decision=strongest([each.decision for part in assessment.parts for each in part.outcomes]),
        discretion=request.decision is not None,
        impact_bp=impact_bp(assessment.found),
        parts=assessment.parts,
        changes=assessment.changes,
        reviews=tuple(reviews_that_read(writing, source, assessment.news)),
        revisits=assessment.revisits,
        overturns=assessment.overturns,
        proposed_by=proposer,
    )
    if assessment.is_a_correction or proposer:
        writing.append([event])
    _restate(writing, event, start)
    if assessment.is_a_correction:
        writing.append([_notice(event, _concerned(writing, event))])
    return event, assessment


def _restate(writing: Writing, event: CorrectionRecorded, start: int) -> None:
    """Keep the invariant: the official replay gives the latest published figure of every day."""
    journal = writing.journal(event.index, whole_family=True)
    spans = touched_spans(journal, start)
    keeper = Keeper(writing.connection, (last for _, last in spans.values()))
    with writing.replay(journal, sealed_only=True) as replay:
        found = differences(replay, spans, keeper=keeper)
        refuse_empty_net_levels(replay)
    if found and event.decision != "restate":
        raise PolicyError(
            f"Nothing is to be restated, yet these rows together would change {described(found)}. "
            "Correct them one kind at a time, or give --decision restate."
        )
    writing.append(
        LevelsRestated(
            **event_fields(found.lanes, figures),
            **provenance(journal),
            correction=event.id,
            reason=event.reason,
        )
        for figures in _by_quarter(found)
    )


def _by_quarter(found: Differences) -> Iterator[Figures]:
    days, places = np.unique(found.new["day"], return_inverse=True)
    quarters = np.array([quarter_end(day) for day in days.tolist()], dtype=int)[places]
    return (found.new.where(quarters == quarter) for quarter in np.unique(quarters))


def _notice(event: CorrectionRecorded, indices: tuple[str, ...]) -> NoticeIssued:
    return NoticeIssued(
        index=event.index,
        subject="restatement" if event.decision == "restate" else "correction",
        indices=indices,
        text=notice_text(event),
        effective=effective_date(event),
        correction=event.id,
        reason=event.reason,
    )
