"""Did every fact reach the level, once?

The answer follows from the facts alone, so `record` can ask as well as a replay. It is a list of
doubts, each with the securities that it is about. The caller knows which of those are members.
"""

from collections.abc import Collection, Iterator

from domain.kinds import CORPORATE_ACTIONS, DIVIDENDS, FX, PRICES
from projections.checks.reach import never, twice
from projections.checks.reach.evidence import Doubt, Evidence

_WAYS_TO_MISS = (
    (never.closes_between_days, [PRICES]),
    (never.overruled_fixings, [FX]),
    (never.facts_of_leavers, [PRICES, DIVIDENDS, CORPORATE_ACTIONS]),
    (never.facts_under_old_identifiers, [PRICES, DIVIDENDS, CORPORATE_ACTIONS]),
    (never.dividends_before_renames, [DIVIDENDS, CORPORATE_ACTIONS]),
    (twice.repeats, [DIVIDENDS, CORPORATE_ACTIONS]),
)
"""Each way comes with the kinds of fact that can bring it about."""

KINDS = {kind.name for _, causes in _WAYS_TO_MISS for kind in causes}


def doubts(evidence: Evidence, kinds: Collection[str] = KINDS) -> Iterator[Doubt]:
    """Find the facts that reach no level, or reach it twice, because of facts of some kinds."""
    for find, causes in _WAYS_TO_MISS:
        if any(kind.name in kinds for kind in causes):
            yield from find(evidence)
