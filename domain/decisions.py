"""What a recorded correction decided, over all of its parts and indices."""

from datetime import date

from domain.corrections import Outcome
from domain.events import CorrectionRecorded


def outcomes_of(event: CorrectionRecorded) -> list[Outcome]:
    return [outcome for part in event.parts for outcome in part.outcomes]


def indices_of(event: CorrectionRecorded) -> list[str]:
    return sorted({outcome.index for outcome in outcomes_of(event)})


def effective_date(event: CorrectionRecorded) -> date | None:
    return _earliest([each for each in outcomes_of(event) if each.decision == event.decision])


def _earliest(outcomes: list[Outcome]) -> date | None:
    return min((each.effective for each in outcomes if each.effective), default=None)


def decisions_in_words(event: CorrectionRecorded) -> str:
    decided = {
        f"{each.decision} for {part.error}" for part in event.parts for each in part.outcomes
    }
    return " and ".join(sorted(decided)) or "no change to a published figure"
