"""Where the providers' calculations differ."""

from dataclasses import dataclass
from typing import Literal

ConventionName = Literal["bloomberg", "refinitiv", "s-network"]
PolicyName = Literal["threshold", "manifest-error", "five-day"]


@dataclass(frozen=True)
class Convention:
    reinvests_at_close: bool
    """Otherwise dividends are reinvested at the open, through the divisor."""
    holds_weights: bool
    """In an index of target weights, an action leaves the member's weight as it was."""
    policy: PolicyName


CONVENTIONS: dict[str, Convention] = {
    "bloomberg": Convention(reinvests_at_close=False, holds_weights=True, policy="threshold"),
    "refinitiv": Convention(reinvests_at_close=True, holds_weights=True, policy="manifest-error"),
    "s-network": Convention(reinvests_at_close=False, holds_weights=False, policy="five-day"),
}
