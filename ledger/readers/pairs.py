"""The currency pairs that headers, cells and file names stand for."""

import re
from typing import NamedTuple

from ledger.readers import vendors
from ledger.readers.units import is_currency

# Most identifiers fail this at once, which matters with thousands of columns.
_MAY_BE_A_PAIR = re.compile(r"[A-Za-z]{3}(?:=|.?[A-Za-z]{3}|.(?:to|in).)|^10* ?[A-Za-z]{3}")


class Pair(NamedTuple):
    base: str
    quote: str
    """Empty where the name leaves it unsaid, as `100 JPY` does."""
    nominal: str = ""
    """How many units of the base a rate is for."""


def pair_in(label: str) -> Pair | None:
    """The pair that a label has the form of, in a table that is known to hold fixings."""
    if counted := re.fullmatch(r"(10{0,6}) ?([A-Za-z]{3})(?:/([A-Za-z]{3}))?", label):
        return Pair(counted[2], counted[3] or "", counted[1])
    label = vendors.NAMED_PAIRS.get(label.upper(), label)
    for pattern, meaning in vendors.PAIRS.items():
        if match := re.fullmatch(pattern, label, re.IGNORECASE):
            return Pair(*match.expand(meaning).split("/"))
    return None


def names_a_pair(label: str) -> bool:
    """Whether a label is surely a pair of currencies, and no identifier of six letters."""
    pair = pair_in(label) if _MAY_BE_A_PAIR.search(label) else None
    if pair is None or pair.base == pair.quote:
        return False
    return is_currency(pair.base) and (not pair.quote or is_currency(pair.quote))
