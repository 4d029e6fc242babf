"""The arithmetic of the model: action formulas, rounding and conversion, in exact fractions."""

from fractions import Fraction
from math import floor

ORDER = (
    *("rename", "split", "stock_dividend", "stock_then_rights", "rights_then_stock"),
    *("stock_and_rights", "rights", "distribution", "spin_off", "special", "merger", "delisting"),
)
SHARE_ISSUES = ORDER[1:7]
HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS"}


class Refused(Exception):
    """The facts give no level. `row` is the one to blame, where there is one."""

    def __init__(self, cause, row=None):
        super().__init__(cause)
        self.row = row


def rounded(value, decimals):
    if decimals is None or value is None:
        return value
    return Fraction(floor(value * 10**decimals + Fraction(1, 2)), 10**decimals)


def issue(row, close):
    """Follow a holder of `held` shares: the cash paid in and shares owned, for each old share."""
    kind, held = row["type"], row["held"]
    free, offered = row.get("new", 0) / held, row.get("offered", 0) / held
    if kind == "split":
        return 0, free
    if kind == "stock_dividend":
        return 0, 1 + free
    if kind == "rights":
        free = Fraction(0)
    if close is not None:
        worth = close if kind == "rights_then_stock" else close / (1 + free)
        if row["price"] >= worth:
            return 0, 1 + free
    bought = offered * (1 + free) if kind == "stock_then_rights" else offered
    owned = (1 + bought) * (1 + free) if kind == "rights_then_stock" else 1 + free + bought
    return bought * row["price"], owned


def convert(fixings, source, target):
    """What one `source` buys of `target`. `fixings` maps a pair to its last (date, rate)."""
    if source == target:
        return 1
    if HUNDREDTHS.keys().isdisjoint((source, target)):
        return _best_rate(fixings, source, target)
    scale = Fraction(100 if target in HUNDREDTHS else 1, 100 if source in HUNDREDTHS else 1)
    source, target = HUNDREDTHS.get(source, source), HUNDREDTHS.get(target, target)
    return scale if source == target else scale * _best_rate(fixings, source, target)


def _best_rate(fixings, source, target):
    ways = [_leg(fixings, source, target)]
    for via in ("USD", "EUR", *sorted({currency for pair in fixings for currency in pair})):
        if via in (source, target):
            continue
        first, second = _leg(fixings, source, via), _leg(fixings, via, target)
        if first and second:
            ways.append((min(first[0], second[0]), first[1] * second[1]))
    if not (way := _freshest(ways)):
        raise Refused(f"no way from {source} to {target}")
    return way[1]


def _leg(fixings, source, target):
    inverse = fixings.get((target, source))
    return _freshest([fixings.get((source, target)), inverse and (inverse[0], 1 / inverse[1])])


def _freshest(ways):
    return max(filter(None, ways), key=lambda way: way[0], default=None)
