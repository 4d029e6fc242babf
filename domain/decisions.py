"""What a recorded correction decided, over all of its parts and indices."""

from collections.abc import Sequence
from datetime import date

from domain.corrections import Outcome, strongest
from domain.events import CorrectionRecorded


def outcomes_of(event: CorrectionRecorded) -> list[Outcome]:
    return [outcome for part in event.parts for outcome in part.outcomes]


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
