"""What a correction records: its parts, and how each index treats each of them."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, get_args

from pydantic import JsonValue

from domain.versions import Value, added_in

Decision = Literal["restate", "forward", "next-review", "none"]
DECISIONS: tuple[Decision, ...] = get_args(Decision)
"""The strongest is first."""

Age = Literal["inside the window", "outside the window", "past the limit"]
AGES: tuple[Age, ...] = get_args(Age)

Method = Literal["catch up", "reinvest", "hold", "next rebalance", "never"]


class Treatment(Value):
    """How an index that is not restated comes to read a corrected fact."""

    method: Method
    effective: date


class Outcome(Value):
    """What a part means for one index whose published figures rest on it."""

    index: str
    first_day: date
    age_days: int
    impact_bp: float
    """The impact that the policy weighed."""
    threshold_bp: float
    policy: str
    row: str
    """The row of the policy's table."""
    policy_decision: Decision | None = None
    """None where the policy leaves the decision to the committee."""
    decision: Decision
    rule: str
    effective: date | None = None
    treatments: tuple[Treatment, ...] = ()
    """Empty when the index is restated."""
    error: str | None = added_in(2, None)
    """The kind of error, where it is not the part's because this index was told another fact."""

    def as_restated(self) -> "Outcome":
        return self.model_copy(update={"decision": "restate", "treatments": (), "effective": None})


class Part(Value):
    """The rows of a correction that share a kind of error and an age."""

    label: str
    error: str
    age: Age
    since: date | None = None
    """The date of the earliest fact, or None if one holds from the beginning."""
    rows: int
    outcomes: tuple[Outcome, ...]

    @property
    def is_restated(self) -> bool:
        return not any(outcome.treatments for outcome in self.outcomes)

    def error_for(self, outcome: Outcome) -> str:
        return outcome.error or self.error

    def with_outcomes(self, outcomes: Iterable[Outcome]) -> "Part":
        return self.model_copy(update={"outcomes": tuple(outcomes)})

    def as_restated(self) -> "Part":
        return self.with_outcomes(outcome.as_restated() for outcome in self.outcomes)


class RestatedPart(Value):
    """As much as a replay needs of a part that every index reads from the start."""

    error: str
    since: date | None = None


class Change(Value):
    """One fact before and after. None is a fact that is absent."""

    kind: str
    key: dict[str, JsonValue]
    old: dict[str, JsonValue] | None = None
    new: dict[str, JsonValue] | None = None
    part: str | None = None


def correction_id(label: str) -> str:
    """The part C3.1 belongs to C3."""
    return label.partition(".")[0]


def order_of(label: str) -> tuple[int, ...]:
    """C2.10 comes after C2.9, and before C10.1."""
    return tuple(map(int, label.removeprefix("C").split(".")))


def strongest(decisions: list[Decision]) -> Decision:
    return min(decisions, key=DECISIONS.index, default="none")
