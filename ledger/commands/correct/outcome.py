"""What `correct` answers, and what users are told."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from domain.corrections import Outcome, Part, correction_id, strongest
from domain.decisions import _earliest, effective_date, indices_of
from domain.events import CorrectionRecorded
from ledger.commands.correct.assessing import Assessment
from projections.facts import as_dates
from projections.figures import LEVELS
from projections.official import Differences

_WHAT_FOLLOWS = {
    "catch up": "the index catches up on {day}",
    "reinvest": "the difference is reinvested on {day}",
    "hold": "the corrected facts apply from {day}, without moving the level",
    "next rebalance": "the holdings wait for the next rebalance",
    "never": "nothing is made good",
}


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
    """Each published level that the facts change, as it stood and as it would be restated."""

    @classmethod
    def of(cls, event: CorrectionRecorded, assessment: Assessment, status: str) -> "Correction":
        is_correction = assessment.is_a_correction or bool(event.proposed_by)
        return cls(
            id=event.id if is_correction else None,
            status=status if is_correction or event.changes else "unchanged",
            decision=event.decision,
            impact_bp=event.impact_bp,
            effective=effective_date(event),
            indices=indices_of(event),
            parts=_parts(event),
            changes=[change.model_dump(mode="json") for change in event.changes],
            reviews=list(event.reviews),
            notice=notice_text(event) if assessment.is_a_correction else None,
            days=_days(assessment.found),
        )

    def to_dict(self) -> dict[str, Any]:
        """Every field, with `days` as a list of rows."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {
            "days": self.days.assign(date=self.days["date"].dt.date).to_dict("records")
        }


def _parts(event: CorrectionRecorded) -> list[dict[str, Any]]:
    """The stored parts are finer than the policy's rows, since treatments differ within a row."""
    grouped: dict[tuple[str, str, str], list[Part]] = defaultdict(list)
    for part in event.parts:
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
        "error": ", ".join(part.error for part in parts),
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
        "effective": _earliest(decisive),
        "outcomes": [
            {"part": part.label, "error": part.error, **outcome.model_dump(mode="json")}
            for part in parts
            for outcome in part.outcomes
        ],
    }


def _days(found: Differences) -> pd.DataFrame:
    """A row for each day, series and variant that has a level on either side."""
    old, new = (np.column_stack([side[name] for name in LEVELS]) for side in (found.old, found.new))
    row, variant = np.nonzero(~np.isnan(old) | ~np.isnan(new))
    lanes = np.array(found.lanes, dtype=object).reshape(-1, 2)[found.old["lane"][row]]
    return pd.DataFrame(
        {
            "date": as_dates(found.old["day"][row]),
            "index": lanes[:, 0],
            "series": lanes[:, 1],
            "variant": np.array(LEVELS, dtype=object)[variant],
            "published": old[row, variant],
            "corrected": new[row, variant],
            "impact_bp": found.impacts_bp[row, variant].round(6),
        }
    )


def notice_text(event: CorrectionRecorded) -> str:
    opening = (
        f"{event.id} revisits {event.revisits}" if event.revisits else f"Correction {event.id}"
    )
    sentences = [f"{opening}: {(event.reason or '').rstrip('.')}."]
    if event.parts:
        sentences.append(f"The largest impact is {event.impact_bp:.2f} bp.")
    for part in event.parts:
        sentences += _sentences(part)
    if event.overturns:
        earlier = ", ".join(sorted({correction_id(label) for label in event.overturns}))
        sentences.append(
            f"Facts of {earlier} are replaced with no change to a published figure, and what "
            "was still to be made good for them follows the new facts."
        )
    return " ".join(sentences)


def _sentences(part: Part) -> Iterator[str]:
    follows: dict[str, list[Outcome]] = defaultdict(list)
    for outcome in part.outcomes:
        follows[_what_follows(outcome)].append(outcome)
    for words, outcomes in follows.items():
        codes = [each.index for each in outcomes]
        named = ", ".join(codes) if len(codes) <= 5 else f"{len(codes):,} indices"
        first = min(each.first_day for each in outcomes)
        yield f"{named} ({part.error}, from {first}): {words}."


def _what_follows(outcome: Outcome) -> str:
    if not outcome.treatments:
        return "the published figures are restated"
    last = outcome.treatments[-1]
    return (
        f"the published figures stand, and {_WHAT_FOLLOWS[last.method].format(day=last.effective)}"
    )
