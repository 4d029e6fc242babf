"""Exit prices that do not fit the market. The index bears the whole difference."""

from collections.abc import Iterator
from math import isnan

import numpy as np

from domain.columns import Array
from domain.kinds import CHANGES
from projections.checks.day import CheckedDay, Flag
from projections.checks.measures import figure, is_near, over
from projections.replay.effects import Left

_WRITE_OFF_PRICE = 0.01
_WRITE_OFF_FRACTION = 0.001
"""A price that is this small, or this small a part of the close, says the shares are worthless."""


def exit_price(today: CheckedDay) -> Iterator[Flag]:
    for step in today.opening.steps:
        if isinstance(left := step.effect, Left) and not isnan(left.price):
            lanes = today.previous_holders(left.security)
            terms = _worth_of_terms(today, left)
            yield from _judged(today, lanes, left.security, left.price, left.close, terms)
    for lanes, security, price in _priced_removals(today):
        close = today.opening.adjusted_close[security]
        yield from _judged(today, lanes, security, price, close, np.nan)


def _worth_of_terms(today: CheckedDay, left: Left) -> float:
    """Value the acquirer's shares that one share becomes, in the leaver's currency."""
    if left.other < 0:
        return np.nan
    source = today.market.currency[[left.other]]
    target = today.market.currency[[left.security]]
    worth = left.ratio * today.opening.adjusted_close[[left.other]]
    return float(today.market.converted(worth, source, target)[0])


def _priced_removals(today: CheckedDay) -> Iterator[tuple[Array, int, float]]:
    """Give the lanes, the member and the price of each change that states an exit price."""
    daily = today.group.quarter.changes
    rows = daily.rows(today.group.today.n)
    if rows is None or np.isnan(daily.facts["price"][rows]).all():
        return
    first = today.opening.previous_day + 1
    judged = np.flatnonzero(today.judged)
    facts, followers = today.period.member_facts(CHANGES, judged, first, today.day)
    for row in np.flatnonzero((facts["change"] == "remove") & ~np.isnan(facts["price"])):
        security = int(facts["security"][row])
        lanes = np.intersect1d(followers[facts.stream[row]], today.previous_holders(security))
        yield lanes, security, facts["price"][row]


def _judged(
    today: CheckedDay, lanes: Array, security: int, price: float, close: float, terms: float
) -> Iterator[Flag]:
    if not close > 0 or price <= max(_WRITE_OFF_PRICE, _WRITE_OFF_FRACTION * close):
        return
    bounds = today.period.bound("jump")[lanes]
    # A close of the day itself, where there is one, bears the price out as well.
    gap = np.fmin(abs(price / close - 1), abs(price / today.market.close[security] - 1))
    is_far = over(gap, bounds)
    leaving = f"It leaves at a stated price of {figure(price)}"
    yield Flag(
        lanes[is_far],
        security,
        f"{leaving}, {price / close - 1:+,.1%} from its last close of {figure(close)}, and the "
        f"index bears the difference. {_why_far(price, close, terms)} `record` the row again "
        "with the whole value of one share as its `price`, or with none to leave at the close.",
    )
    if terms > 0:
        yield Flag(
            lanes[~is_far & over(np.abs(np.array(price / terms - 1)), bounds)],
            security,
            f"{leaving}, but the acquirer's shares that it is exchanged for are worth "
            f"{figure(terms)}. {_why_not_the_terms(price, terms)}",
        )


def _why_far(price: float, close: float, terms: float) -> str:
    if is_near(price + terms, close):
        return "Likely the price is only the cash part of the terms."
    if is_near(price / close, 100, 0.25) or is_near(close / price, 100, 0.25):
        return "Likely it is in another unit than the closes, such as pounds for pence."
    return "It may be in another currency, or be only a part of what holders get."


def _why_not_the_terms(price: float, terms: float) -> str:
    remedy = "`record` the merger again with the right `held` and `new`"
    if price > terms:
        return f"That is right if the rest is paid in cash. If not, {remedy}."
    return f"Likely the ratio is wrong or upside down: {remedy}."
