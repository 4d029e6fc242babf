"""A correction as its card shows it, whether it is previewed, proposed or recorded."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from domain.events import CorrectionRecorded
from ledger.commands.correct.outcome import Correction
from ledger.server.console.drawing import Gauge, gauge


@dataclass(frozen=True)
class Assessment:
    decision: str
    impact_bp: float
    outcomes: list[dict[str, Any]]
    """What each part means for each index. The one that decides the correction is first."""
    changes: list[dict[str, Any]]
    reviews: list[str]
    notice: str | None
    days: pd.DataFrame | None
    """The levels before and after, with the largest impact first. Only a fresh one has them."""

    @classmethod
    def fresh(cls, correction: Correction) -> "Assessment":
        outcomes = [outcome for part in correction.parts for outcome in part["outcomes"]]
        days = correction.days.assign(size=correction.days["impact_bp"].round(2))
        return cls(
            decision=correction.decision,
            impact_bp=correction.impact_bp,
            outcomes=_decisive_first(outcomes, correction.decision),
            changes=correction.changes,
            reviews=correction.reviews,
            notice=correction.notice,
            days=days.sort_values("size", ascending=False, kind="stable"),
        )

    @classmethod
    def stored(cls, event: CorrectionRecorded, notice: str | None) -> "Assessment":
        outcomes = [
            {"part": part.label, "error": part.error, **outcome.model_dump(mode="json")}
            for part in event.parts
            for outcome in part.outcomes
        ]
        return cls(
            decision=event.decision,
            impact_bp=event.impact_bp,
            outcomes=_decisive_first(outcomes, event.decision),
            changes=[change.model_dump(mode="json") for change in event.changes],
            reviews=list(event.reviews),
            notice=notice,
            days=None,
        )

    @property
    def indices(self) -> list[str]:
        return list(dict.fromkeys(outcome["index"] for outcome in self.outcomes))

    @property
    def gauge(self) -> Gauge:
        return gauge(self.outcomes[0]["impact_bp"], self.outcomes[0]["threshold_bp"])


def _decisive_first(outcomes: list[dict[str, Any]], decision: str) -> list[dict[str, Any]]:
    def rank(outcome: dict[str, Any]) -> tuple[bool, bool, float]:
        by_its_own_policy = outcome["policy_decision"] == decision
        return outcome["decision"] == decision, by_its_own_policy, outcome["impact_bp"]

    return sorted(outcomes, key=rank, reverse=True)
