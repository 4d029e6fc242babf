"""What a recorded correction decided, over all of its parts and indices."""

from collections.abc import Sequence
from datetime import date

from domain.corrections import Outcome, strongest
from domain.events import CorrectionRecorded


def outcomes_of(event: CorrectionRecorded) -> list[Outcome]:
    """A revisit stores whole parts, but decides only for the indices that it concerns."""
    outcomes = [outcome for part in event.parts for outcome in part.outcomes]
    return [each for each in outcomes if not event.impacts_bp or each.index in event.impacts_bp]


def indices_of(event: CorrectionRecorded) -> list[str]:
    """The indices whose published figures rest on its facts."""
    return sorted({outcome.index for outcome in outcomes_of(event)})


def impacts_of(event: CorrectionRecorded) -> dict[str, float]:
    """The impact on each index that it concerns. In format 1, one figure stood for them all."""
    return event.impacts_bp or dict.fromkeys(indices_of(event) or [event.index], event.impact_bp)


def effective_of(outcomes: Sequence[Outcome]) -> date | None:
    """The first day on which the strongest of some decisions takes effect."""
    decision = strongest([outcome.decision for outcome in outcomes])
    days = (each.effective for each in outcomes if each.decision == decision and each.effective)
    return min(days, default=None)


def decisions_in_words(event: CorrectionRecorded) -> str:
    decided = {
        f"{each.decision} for {part.error}" for part in event.parts for each in part.outcomes
    }
    return " and ".join(sorted(decided)) or "no change to a published figure"


def _is_decided_otherwise(proposed: CorrectionRecorded, assessed: CorrectionRecorded) -> bool:
    """Rows of days that have been published since may join a decision that was proposed."""
    then, now = (
        {(part.error, each.decision) for part in event.parts for each in part.outcomes}
        for event in (proposed, assessed)
    )
    in_both = {error for error, _ in then} & {error for error, _ in now}
    if any(error in in_both for error, _ in then ^ now):
        return True
    return {decision for _, decision in then} != {decision for _, decision in now}


def why_stale(proposed: CorrectionRecorded, assessed: CorrectionRecorded) -> str | None:
    """How the correction, assessed again, differs from its proposal. None if it does not."""
    if _is_decided_otherwise(proposed, assessed):
        then = decisions_in_words(proposed)
        now = decisions_in_words(assessed)
        return f"was proposed as {then}, but the ledger has moved on and it would now be {now}"
    thresholds = {outcome.index: outcome.threshold_bp for outcome in outcomes_of(assessed)}
    seen = impacts_of(proposed)
    for code, impact in impacts_of(assessed).items():
        before = seen.get(code, 0.0)
        if round(impact - before, 6) > thresholds.get(code, 0.0):
            return (
                f"was proposed with an impact of {before:.2f} bp on {code}, but the ledger has "
                f"moved on and that would now be {impact:.2f} bp"
            )
    return None
