"""What `correct` answers."""

from collections import defaultdict
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from domain.correcting.plan import Plan, distance_bp
from domain.corrections import Part, strongest
from domain.decisions import effective_of


@dataclass(frozen=True)
class Correction:
    """The result of `Ledger.correct` or `Ledger.approve`."""

    id: str | None
    """Such as "C1". None if the rows were ordinary facts, or were already recorded."""
    status: str
    """recorded, proposed, dry run, or unchanged."""
    decision: str
    """restate, forward, next-review or none: the strongest of the parts'."""
    impact_bp: float
    """The largest change that it makes to a published level, or else the largest that it leaves."""
    effective: date | None
    """When the strongest decision takes effect, unless it is to restate."""
    indices: list[str]
    """The codes of the indices whose published figures rest on the facts."""
    parts: list[dict[str, Any]]
    """The rows by the policy's row and by age, each with its decision and the rule behind it."""
    changes: list[dict[str, Any]]
    """The old and new values of the first 200 facts."""
    reviews: list[str]
    """Reviews that read a corrected fact. Their outcomes stand."""
    notice: str | None
    days: pd.DataFrame
    """Each level that the facts bear on: as `published`, as `corrected` by them, and as `official`
    from now on."""
    remaining_bp: float = 0.0
    """The largest error that it leaves in a published level."""

    @classmethod
    def of(cls, plan: Plan, notice: str | None, status: str) -> "Correction":
        return cls(
            id=plan.id if plan.is_a_correction else None,
            status=status if plan.is_a_correction or plan.changes else "unchanged",
            decision=plan.decision,
            impact_bp=plan.impact_bp(),
            effective=effective_of([each for pairs in plan.outcomes.values() for _, each in pairs]),
            indices=sorted(plan.outcomes),
            parts=_parts(plan),
            changes=[change.model_dump(mode="json") for change in plan.changes],
            reviews=list(plan.reviews),
            notice=notice,
            days=_days(plan.levels),
            remaining_bp=plan.remaining_bp(),
        )

    def to_dict(self) -> dict[str, Any]:
        """Every field, with `days` as a list of rows."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {
            "days": self.days.assign(date=self.days["date"].dt.date).to_dict("records")
        }


def _parts(plan: Plan) -> list[dict[str, Any]]:
    """The stored parts are finer than the policy's rows, since treatments differ within a row."""
    grouped: dict[tuple[str, str, str], list[Part]] = defaultdict(list)
    for stored in plan.parts:
        decided = (o for o in stored.outcomes if (stored.label, o.index) not in plan.unchanged)
        part = stored.with_outcomes(decided)
        rows = sorted({outcome.row for outcome in part.outcomes})
        decision = strongest([outcome.decision for outcome in part.outcomes])
        grouped["; ".join(rows), part.age, decision].append(part)
    return [_summary(row, age, parts) for (row, age, _), parts in grouped.items() if row]


def _summary(row: str, age: str, parts: list[Part]) -> dict[str, Any]:
    outcomes = [outcome for part in parts for outcome in part.outcomes]
    decision = strongest([outcome.decision for outcome in outcomes])
    decisive = [outcome for outcome in outcomes if outcome.decision == decision]
    leading = max(decisive, key=lambda each: (each.policy_decision == decision, each.impact_bp))
    return {
        "error": ", ".join(dict.fromkeys(part.error for part in parts)),
        "row": row,
        "age": age,
        "rows": sum(part.rows for part in parts),
        "decision": decision,
        "policy": leading.policy,
        "policy_decision": leading.policy_decision,
        "rule": leading.rule,
        "first_day": min(outcome.first_day for outcome in outcomes),
        "age_days": leading.age_days,
        "impact_bp": max(outcome.impact_bp for outcome in outcomes),
        "effective": effective_of(outcomes),
        "outcomes": [
            {"part": part.label, "error": part.error, **outcome.model_dump(mode="json")}
            for part in parts
            for outcome in part.outcomes
        ],
    }


def _days(levels: pd.DataFrame) -> pd.DataFrame:
    """A restatement that is taken back moves a level though the facts leave it as it was."""
    moves = (distance_bp(levels[side], levels["published"]) for side in ("corrected", "official"))
    days = levels.drop(columns="official").assign(impact_bp=np.maximum(*moves))
    return days.assign(official=levels["official"])
