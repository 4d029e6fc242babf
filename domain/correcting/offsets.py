"""Which errors about one security can cancel each other, and what a treatment leaves of them."""

from collections.abc import Collection

from domain.corrections import Outcome

_OF_THE_UNIT = frozenset({"action", "quote currency", "identifier"})
"""These errors change what a close or a dividend is the price of."""

_OF_THE_CLOSE = "close or fixing"

REPAIRS = ("catch up", "reinvest")
"""These methods make good the level. The others at most bring the holdings into line."""

_HOLDS = ("hold", "next rebalance")


def could_cancel(error: str, others: Collection[str]) -> bool:
    """Whether an error may be the other half of some others, and not a mistake of its own."""
    if error == _OF_THE_CLOSE:
        return not _OF_THE_UNIT.isdisjoint(others)
    return error in _OF_THE_UNIT


def made_good(outcome: Outcome) -> bool:
    """Whether the level comes to be what the right facts give."""
    return any(treatment.method in REPAIRS for treatment in outcome.treatments)


def is_held(error: str, outcome: Outcome) -> bool:
    """Whether the index takes the right facts with no move in its level."""
    methods = (treatment.method for treatment in outcome.treatments)
    holds = any(method in _HOLDS for method in methods)
    return holds and not made_good(outcome) and not passes_by(error, outcome)


def passes_by(error: str, outcome: Outcome) -> bool:
    """Whether it leaves wrong closes unread until the next closes have replaced them."""
    methods = (treatment.method for treatment in outcome.treatments)
    return error == _OF_THE_CLOSE and all(each in ("never", "next rebalance") for each in methods)
