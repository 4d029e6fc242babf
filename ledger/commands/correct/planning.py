"""From measured parts to a plan whose restatement moves towards the truth."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from domain.amendments import four_eyes_dropped
from domain.columns import Array
from domain.correcting.plan import Plan, away_from_the_truth
from domain.correcting.rulings import decide
from domain.corrections import Part, correction_id
from domain.decisions import impacts_of
from domain.errors import CalculationError, PolicyError
from ledger.commands.correct.errors import by_security, securities_of
from ledger.commands.correct.measuring import Measurement
from ledger.commands.correct.reviews import reviews_that_read
from ledger.commands.correct.scenarios import side_by_side
from ledger.commands.correct.sorting import Alike
from ledger.commands.correct.submission import Submission
from ledger.commands.correct.superseding import cancellations
from ledger.commands.correct.told import Told
from projections.answers import register
from projections.official import Differences


def apply_policy(measured: Measurement) -> Plan:
    """Decide each part. If the whole is unsound, hold back the rows at fault and decide again."""
    submission = measured.submission
    while True:
        given = submission.request.decision
        parts = decide(measured.hearings, submission.told.affected, measured.weigh, given)
        if (official := _if_sound(measured, parts)) is not None:
            return _plan(measured, parts, official)
        groups = list(_held_back(measured, _at_fault(measured, parts)))
        measured = Measurement(submission, measured.scenarios, groups)


def strays(told: Told, official: Differences, whole: Differences) -> pd.DataFrame:
    """The levels that a restatement would take away from the whole history."""
    levels = side_by_side(official=official, whole=whole)
    return away_from_the_truth(levels, lambda code: told.judge(code).threshold_bp)


def stray_in_words(levels: pd.DataFrame) -> str:
    first = levels.sort_values("date", kind="stable").iloc[0]
    return (
        f"the {first['variant'].replace('_', ' ')} of {first['index']} on {first['date']:%Y-%m-%d} "
        f"from {first['published']:.12g} to {first['official']:.12g}, where the whole history "
        f"has {first['whole']:.12g}"
    )


def ids_of(parts: Sequence[Part]) -> list[str]:
    return list(dict.fromkeys(correction_id(part.label) for part in parts))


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
    corrected = measured.rows_of(measured.rows)
    due = submission.told.due(securities_of(submission.rows[corrected]))
    whole = scenarios.right_or_none(submission.in_reach, due)
    if whole is official:
        return official
    astray = strays(submission.told, official, scenarios.everything() if whole is None else whole)
    if len(astray) and submission.request.decision:
        earlier = ",".join(ids_of(due))
        raise PolicyError(
            f"Restating {submission.named(corrected)} would move {stray_in_words(astray)}. "
            f"They are one error with {earlier}, which has not taken effect. Give --decision "
            f"forward, and then restate them together with --revisit {earlier},{submission.id}."
        )
    return None if len(astray) else official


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
    told = measured.submission.told
    due = told.due(securities_of(measured.submission.rows[rows]))
    if not due and np.array_equal(rows, restated):
        return True
    official = measured.scenarios.right_or_none(measured.ordinary | restated)
    whole = measured.scenarios.right_or_none(measured.ordinary | rows, due)
    return official is not None and whole is not None and strays(told, official, whole).empty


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
        cancellations=tuple(cancellations(submission, parts, measured.rows)),
        also_concerns=frozenset(_also_concerned(submission, overturns)),
    )


def _also_concerned(submission: Submission, overturns: Sequence[str]) -> Iterator[str]:
    """The indices that were told of an overturned correction, and one that drops four eyes."""
    for label in overturns:
        if part := submission.told.source.parts.get(label):
            yield from (outcome.index for outcome in part.outcomes)
        else:
            yield from impacts_of(
                register.recorded_correction(submission.writing, correction_id(label))
            )
    if submission.amended and four_eyes_dropped(submission.index, submission.amended) is not None:
        yield submission.index.code
