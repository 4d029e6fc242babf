"""Divisors that move without a rebalance, and rebalances that name a security that has left."""

from collections.abc import Iterator

import numpy as np

from domain.actions import ACTIONS
from domain.columns import Array
from domain.days import NEVER, Day, iso
from domain.kinds import CORPORATE_ACTIONS, REBALANCES
from projections.checks.day import CheckedDay, Flag
from projections.checks.measures import over
from projections.facts import Facts
from projections.replay.market import Market


def divisor(today: CheckedDay) -> Iterator[Flag]:
    if today.group.opened.divisors is today.opening.divisors:
        return
    moves = today.opening.divisor_moves()
    lanes = np.flatnonzero(today.judged & over(np.abs(moves), today.period.bound("divisor")))
    if not len(lanes):
        return
    first = today.opening.previous_day + 1
    rebalances, followers = today.period.member_facts(REBALANCES, lanes, first, today.day)
    rebalanced = {lane for batch in rebalances.batches for lane in followers[batch.stream]}
    for lane in sorted(set(lanes.tolist()) - rebalanced):
        security, cause = today.opening.cause(lane)
        yield Flag(
            [lane],
            security,
            f"The price divisor moved {moves[lane]:+,.1%} with no rebalance, because of {cause}.",
        )


def review(today: CheckedDay) -> Iterator[Flag]:
    daily = today.group.quarter.rebalances
    rows = daily.rows(today.group.today.n)
    if rows is None:
        return
    eve = today.opening.previous_day
    left_on = _left_on(today.market, eve)
    if (left_on[daily.facts["security"][rows]] > NEVER).any():
        lanes = np.flatnonzero(today.judged)
        rebalances = _rebalances(today, lanes, eve + 1, today.day)
        yield from _leavers(today, rebalances, lanes, left_on)


def coming_reviews(today: CheckedDay, lanes: Array, last: Day) -> Iterator[Flag]:
    """Check the rebalances after today, through `last`, in the same way."""
    rebalances = _rebalances(today, lanes, today.day + 1, last)
    left_on = _left_on(today.market, today.day)
    group = today.group
    actions = group.journal.facts(CORPORATE_ACTIONS, today.day + 1, last, group.setting.hidden)
    leaves = np.array([ACTIONS[name].effect == "leaves" for name in actions["type"]], dtype=bool)
    left_on[actions["security"][leaves]] = actions.day[leaves]
    return _leavers(today, rebalances, lanes, left_on)


def _rebalances(today: CheckedDay, lanes: Array, first: Day, last: Day) -> Facts:
    """Read some lanes' own rebalances. The `stream` of each is a place in `lanes`."""
    indices = [today.period.index(lane) for lane in lanes.tolist()]
    return today.group.journal.facts(REBALANCES, first, last, today.group.setting.hidden, indices)


def _left_on(market: Market, eve: Day) -> Array:
    """Say when each security was merged or delisted, under whatever identifier it had last."""
    gone = market.is_gone(np.arange(market.size)) | (market.left_on > eve)
    left_on = np.where(gone & (market.successor < 0), market.left_on, NEVER)
    renamed = np.flatnonzero(gone & (market.successor >= 0))
    for security in renamed[np.argsort(-market.left_on[renamed], kind="stable")]:
        left_on[security] = left_on[market.successor[security]]
    return left_on


def _leavers(today: CheckedDay, rebalances: Facts, lanes: Array, left_on: Array) -> Iterator[Flag]:
    days = left_on[rebalances["security"]]
    for row in np.flatnonzero(days > NEVER).tolist():
        day = today.group.setting.calendar.on_or_after(int(rebalances.day[row]))
        if days[row] > day:
            continue
        detail = (
            f"The rebalance of {iso(day)} names it, but it is merged or delisted from "
            f"{iso(days[row])}. It would be dropped, and any weights rescaled."
        )
        yield Flag([lanes[rebalances.stream[row]]], int(rebalances["security"][row]), detail, day)
