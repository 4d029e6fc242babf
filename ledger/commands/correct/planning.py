"""From measured parts to a plan whose restatement moves towards the truth."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from domain.amendments import four_eyes_dropped
from domain.columns import Array
from domain.correcting.plan import Plan
from domain.correcting.rulings import decide
from domain.corrections import Part, correction_id
from domain.decisions import impacts_of
from domain.errors import CalculationError, PolicyError
from ledger.commands.correct.errors import by_security, securities_of
from ledger.commands.correct.measuring import Measurement
from ledger.commands.correct.overtaken import to_revisit
from ledger.commands.correct.reviews import reviews_that_read
from ledger.commands.correct.scenarios import side_by_side
from ledger.commands.correct.sorting import Alike
from ledger.commands.correct.soundness import (
    breach_by_restating,
    breach_to_come,
    ids_of,
    or_send_again,
)
from ledger.commands.correct.submission import Submission
from ledger.commands.correct.superseding import cancellations, left_standing, left_waiting
from projections.answers import register
from projections.official import Differences


def apply_policy(measured: Measurement) -> Plan:
    """Decide each part. If the whole is unsound, hold back the rows at fault and decide again."""
    submission = measured.submission
    while True:
        given = submission.request.decision
        parts = decide(measured.hearings, submission.told.affected, measured.weigh, given)
        if (official := _if_sound(measured, parts)) is not None:
            plan = _plan(measured, parts, official)
            _refuse_a_lasting_jump(measured, plan, official)
            return plan
        groups = list(_held_back(measured, _at_fault(measured, parts)))
        measured = Measurement(submission, measured.scenarios, groups)


def _if_sound(measured: Measurement, parts: Sequence[Part]) -> Differences | None:
    """The one check of the whole plan. It gives the restatement, or None if that is unsound."""
    submission = measured.submission
    scenarios = measured.scenarios
    try:
        official = scenarios.decided(parts, measured.rows)
    except CalculationError:
        return None
    if not official:
        return official

    def whole(earlier: Sequence[Part]) -> Differences:
        found = scenarios.right_or_none(submission.in_reach, earlier)
        return scenarios.everything() if found is None else found

    corrected = measured.rows_of(measured.rows)
    securities = securities_of(submission.rows[corrected])
    errors = {part.error for part in parts if part.is_restated}
    breach = breach_by_restating(submission.told, official, securities, errors, whole)
    if breach and submission.request.decision:
        told = submission.told
        replaced = {label for news in submission.news.values() for label in news.replaced_parts()}
        names = to_revisit(told.reading, told.source, breach.parts, replaced)
        remedy = (
            "Give --decision forward, and then restate them together with "
            f"--revisit {','.join([*names, submission.id])}."
        )
        raise PolicyError(
            f"Restating {submission.named(corrected)} would move {breach.words}. They are one "
            f"error with {', '.join(ids_of(breach.parts))}, which those days do not have. "
            + or_send_again(names, breach.parts, remedy)
        )
    return None if breach else official


def _refuse_a_lasting_jump(measured: Measurement, plan: Plan, official: Differences) -> None:
    submission = measured.submission
    parts = plan.parts
    securities = {
        label: securities_of(submission.rows[rows]) for label, rows in measured.rows.items()
    }

    def scenario(decided: Sequence[Part]) -> Differences:
        latest = {part.label: part for part in (*parts, *decided)}
        return measured.scenarios.recorded(list(latest.values()), plan.rows, plan.cancellations)

    if breach := breach_to_come(submission.told, official, parts, securities, scenario):
        remedy = "Give --decision forward."
        if earlier := [part for part in breach.parts if part not in parts]:
            names = to_revisit(submission.told.reading, submission.told.source, earlier)
            first = f"First run --revisit {','.join(names)} --decision forward"
            remedy = or_send_again(names, earlier, f"{first}, then send these rows again.")
        raise PolicyError(
            f"Correcting {submission.named(measured.rows_of(measured.rows))} like this would move "
            f"{breach.words}. Two errors cancel, and the level would hold through only one of "
            f"them. {remedy}"
        )


def _at_fault(measured: Measurement, parts: Sequence[Part]) -> Array:
    """The rows of each security whose restatement is unsound by itself, or else all it restates.

    So one security's tangle does not keep another's blunder from being restated.
    """
    rows = measured.submission.rows
    corrected = measured.rows_of(measured.rows)
    restated = measured.rows_of(part.label for part in parts if part.is_restated)
    # An ordinary row, such as one of a coming rebalance, must not tie two securities together.
    securities = np.full(len(rows), -1)
    securities[corrected] = by_security(rows[corrected])

    def unsound(suspects: Array) -> Iterator[int]:
        theirs = corrected & np.isin(securities, suspects)
        if _is_sound(measured, theirs, theirs & restated):
            return
        if len(suspects) == 1:
            yield suspects[0]
            return
        for half in np.array_split(suspects, 2):
            yield from unsound(half)

    faulty = corrected & np.isin(securities, list(unsound(np.unique(securities[restated]))))
    return faulty if faulty.any() else restated


def _is_sound(measured: Measurement, rows: Array, restated: Array) -> bool:
    """Whether restating some of the rows moves towards the history with all of them right."""
    submission = measured.submission
    scenarios = measured.scenarios
    securities = securities_of(submission.rows[rows])
    try:
        return not breach_by_restating(
            submission.told,
            scenarios.right(measured.ordinary | restated),
            securities,
            set(submission.rows["kind"][restated]),
            partial(scenarios.right, measured.ordinary | rows),
        )
    except CalculationError:
        # If all of them are restated, they only lack another security's rows.
        return np.array_equal(rows, restated) and not submission.told.due(securities)


def _held_back(measured: Measurement, faulty: Array) -> Iterator[Alike]:
    for group in measured.groups.values():
        if (sound := group.rows & ~faulty).any():
            yield group._replace(rows=sound)
        if (unsound := group.rows & faulty).any():
            yield group._replace(rows=unsound, held_back=True)


def _plan(measured: Measurement, parts: tuple[Part, ...], official: Differences) -> Plan:
    submission = measured.submission
    request = submission.request
    source = submission.index.source
    overturns = submission.overturned(measured.rows)
    cancelled = tuple(cancellations(submission, parts, measured.rows))
    audiences = {label: _audience(submission, label) for label in {e.part or "" for e in cancelled}}
    called_off = left_waiting(submission, parts, measured.rows)
    called_off |= {label: _audience(submission, label) for label in overturns}
    return Plan(
        source=source,
        id=submission.id,
        reason=request.reason,
        discovered=request.discovered,
        manifest=request.manifest,
        discretion=request.decision is not None,
        parts=parts,
        levels=side_by_side(corrected=measured.scenarios.everything(), official=official),
        changes=submission.changes(measured.rows),
        rows=measured.rows,
        reviews=tuple(reviews_that_read(submission.writing, source, submission.news)),
        overturns=overturns,
        cancellations=cancelled,
        also_concerns=frozenset(_dropping_four_eyes(submission)).union(*called_off.values()),
        audiences=audiences,
        called_off=called_off,
        left_standing=left_standing(submission, parts, measured.rows),
        notice=request.notice,
        # This alone is no reason to raise the format of a ledger.
        given=request.decision if not parts and submission.writing.format > 1 else None,
    )


def _audience(submission: Submission, label: str) -> frozenset[str]:
    """The indices that were told of an earlier part."""
    told = submission.told
    if label in told.source.every_part:
        return frozenset(outcome.index for outcome in told.part(label).outcomes)
    event = register.recorded_correction(submission.writing, correction_id(label))
    return frozenset(impacts_of(event))


def _dropping_four_eyes(submission: Submission) -> Iterator[str]:
    if submission.amended and four_eyes_dropped(submission.index, submission.amended) is not None:
        yield submission.index.code
