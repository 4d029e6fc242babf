"""Corporate actions: the terms that each needs, its formula, and the order they go in.

As in the methodologies, a holder of A shares gets B free and may buy C at the price s.
p is the close so far.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple


class Terms(NamedTuple):
    held: float
    new: float
    offered: float
    price: float


class Adjustment(NamedTuple):
    close: float
    multiplier: float
    """What one share becomes."""


def split(p: float, terms: Terms) -> Adjustment:
    a, b, _, _ = terms
    return Adjustment(p * a / b, b / a)


def stock_dividend(p: float, terms: Terms) -> Adjustment:
    a, b, _, _ = terms
    return Adjustment(p * a / (a + b), (a + b) / a)


def stock_then_rights(p: float, terms: Terms) -> Adjustment:
    a, b, c, s = terms
    if _lapse(s, stock_dividend(p, terms).close):
        return stock_dividend(p, terms)
    shares = (a + b) * (1 + c / a)
    return Adjustment((p * a + s * c * (1 + b / a)) / shares, shares / a)


def rights_then_stock(p: float, terms: Terms) -> Adjustment:
    a, b, c, s = terms
    if _lapse(s, p):
        return stock_dividend(p, terms)
    shares = (a + c) * (1 + b / a)
    return Adjustment((p * a + s * c) / shares, shares / a)


def stock_and_rights(p: float, terms: Terms) -> Adjustment:
    a, b, c, s = terms
    if _lapse(s, stock_dividend(p, terms).close):
        return stock_dividend(p, terms)
    return Adjustment((p * a + s * c) / (a + b + c), (a + b + c) / a)


def rights(p: float, terms: Terms) -> Adjustment:
    a, _, c, s = terms
    if _lapse(s, p):
        return Adjustment(p, 1.0)
    return Adjustment((p * a + s * c) / (a + c), (a + c) / a)


def distribution(p: float, terms: Terms) -> Adjustment:
    a, b, _, s = terms
    return Adjustment(p - s * b / a, 1.0)


def _lapse(price: float, close: float) -> bool:
    """Rights at or above the close lapse: nobody would take them up.

    The margin keeps a tie a tie when the close is itself the result of a division.
    """
    return price >= close * (1 - 1e-14)


Effect = Literal["renames", "rescales", "distributes", "spins off", "leaves"]


@dataclass(frozen=True)
class ActionType:
    effect: Effect
    needs: tuple[str, ...]
    """The columns that a row must fill."""
    adjust: Callable[[float, Terms], Adjustment] | None = None


_RIGHTS_AND_STOCK = ("held", "new", "offered", "price")

ACTIONS: dict[str, ActionType] = {
    "rename": ActionType("renames", ("other",)),
    "split": ActionType("rescales", ("held", "new"), split),
    "stock_dividend": ActionType("rescales", ("held", "new"), stock_dividend),
    "stock_then_rights": ActionType("rescales", _RIGHTS_AND_STOCK, stock_then_rights),
    "rights_then_stock": ActionType("rescales", _RIGHTS_AND_STOCK, rights_then_stock),
    "stock_and_rights": ActionType("rescales", _RIGHTS_AND_STOCK, stock_and_rights),
    "rights": ActionType("rescales", ("held", "offered", "price"), rights),
    "distribution": ActionType("distributes", ("held", "new", "price"), distribution),
    "spin_off": ActionType("spins off", ("other", "held", "new", "price"), distribution),
    "merger": ActionType("leaves", ()),
    "delisting": ActionType("leaves", ()),
}
"""In the order that one ex-date applies them. Special dividends go just before the leavers."""
