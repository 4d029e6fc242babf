"""One correction, from the request to its restated figures and its notice."""

from domain.corrections import strongest
from domain.days import to_date, to_day
from domain.decisions import effective_date, indices_of
from domain.errors import PolicyError
from domain.events import CorrectionProposed, CorrectionRecorded, NoticeIssued
from ledger import clock
from ledger.commands.correct import proposals
from ledger.commands.correct.assessing import Assessment, Assessor
from ledger.commands.correct.outcome import Correction, notice_text
from ledger.commands.correct.request import Request
from ledger.commands.correct.reviews import reviews_that_read
from ledger.commands.correct.revisiting import revisit
from ledger.commands.correct.trial import impact_bp
from ledger.recording.figures import restatements
from ledger.store.writing import Writing
from projections.answers import register
from projections.official import (
    described,
    differences,
    refuse_empty_net_levels,
    touched_spans,
)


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
    proposed = proposals.pending(writing, id)
    event, assessment = _settle(
        writing, proposals.request_of(writing, proposed), proposed.id, proposed
    )
    return Correction.of(event, assessment, "recorded")


def _settle(
    writing: Writing, request: Request, id: str, proposed: CorrectionProposed | None = None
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
    )
    if proposed:
        (event,) = writing.index(source).approve(proposed, event, writing.actor)
        writing.append([event])
    elif assessment.is_a_correction:
        writing.append([event])
    _restate(writing, event, start)
    if assessment.is_a_correction:
        writing.append([_notice(event, _concerned(writing, event))])
    return event, assessment


def _restate(writing: Writing, event: CorrectionRecorded, start: int) -> None:
    """Keep the invariant: the official replay gives the latest published figure of every day."""
    journal = writing.journal(event.index, whole_family=True)
    spans = touched_spans(journal, start)
    keeper = writing.keeper(last for _, last in spans.values())
    with writing.replay(journal, sealed_only=True) as replay:
        found = differences(replay, spans, keeper=keeper)
        refuse_empty_net_levels(replay)
    if found and event.decision != "restate":
        raise PolicyError(
            f"Nothing is to be restated, yet these rows together would change {described(found)}. "
            "Correct them one kind at a time, or give --decision restate."
        )
    writing.append(restatements(journal, found, event))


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
