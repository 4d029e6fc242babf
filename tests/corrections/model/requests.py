"""What an operator asks for, the policy that judges it, and the answer that is due."""

from dataclasses import dataclass, field
from datetime import date

STRENGTHS = ("none", "next-review", "forward", "restate")
_POLICIES = {"bloomberg": "threshold", "refinitiv": "manifest-error", "s-network": "five-day"}
_BOUNDS = {"threshold": {"window_days": 2, "limit_months": 12}, "five-day": {"window_days": 5}}


class Refusal(Exception):
    """The ledger must refuse the command, in a message that has each of the `words`."""

    def __init__(self, cause, *words):
        super().__init__(cause)
        self.words = words


@dataclass(frozen=True)
class Policy:
    policy: str
    window_days: int | None = None
    """None is any age. A definition may give any policy a window."""
    threshold_bp: float = 3
    limit_months: int | None = None
    reference: str | None = None
    four_eyes: bool = False


def policy_of(rules):
    stated = rules.get("restatement", {})
    name = stated.get("policy", _POLICIES[rules["convention"]])
    return Policy(**{"policy": name} | _BOUNDS.get(name, {}) | stated)


@dataclass(frozen=True)
class Request:
    facts: tuple
    discovered: date
    decision: str | None = None
    manifest: bool = False


@dataclass
class Outcome:
    """What a correction must report."""

    decision: str = "none"
    impacts_bp: dict = field(default_factory=dict)
    """By each index that is affected."""
    impact_bp: float = 0.0
    called_off: set = field(default_factory=set)
    """The indices whose treatment of an earlier correction it makes void."""
    id: str | None = None
    status: str = "recorded"
    rulings: set | None = None
    """Each (index, decision, effective day) of a correction that has rows."""
    remarks: set = field(default_factory=set)
    """What was unusual about it, for the tally."""
    warnings: list = field(default_factory=list)
    """Words that a warning must have."""
    by_kind: dict = field(default_factory=dict)
    """The decisions on each kind of error."""

    def is_decided_as(self, other):
        """Each part has its own decision, so the strongest alone does not tell."""
        decisions = [set().union(*each.by_kind.values()) for each in (self, other)]
        shared = self.by_kind.keys() & other.by_kind.keys()
        return (
            self.decision == other.decision
            and decisions[0] == decisions[1]
            and all(self.by_kind[kind] == other.by_kind[kind] for kind in shared)
        )
