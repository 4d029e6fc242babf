"""Divisors that move without a rebalance, and rebalances that name a security that has left."""

from collections.abc import Iterator

import numpy as np

from domain.actions import ACTIONS
from domain.columns import Array
from domain.days import NEVER, Day, iso
from domain.kinds import CORPORATE_ACTIONS, REBALANCES
from projections.checks.scene import Flag, Scene, over
from projections.facts import Facts
from projections.replay.market import Market


def divisor(scene: Scene) -> Iterator[Flag]:
    if scene.group.opened.divisors is scene.opening.divisors:
        return
    moves = scene.opening.divisor_moves()
    lanes = np.flatnonzero(scene.judged & over(np.abs(moves), scene.stretch.bound("divisor")))
    if not len(lanes):
        return
    rebalances = _rebalances(scene, lanes, scene.opening.previous_day + 1, scene.day)
    for lane in np.delete(lanes, [batch.stream for batch in rebalances.batches]).tolist():
        security, cause = scene.opening.cause(lane)
        yield Flag(
            [lane],
            security,
            f"The price divisor moved {moves[lane]:+,.1%} with no rebalance, because of {cause}.",
        )


def review(scene: Scene) -> Iterator[Flag]:
    daily, eve = scene.group.page.rebalances, scene.opening.previous_day
    if (rows := daily.rows(scene.group.today.n)) is None:
        return
    left_on = _left_on(scene.market, eve)
    if (left_on[daily.facts["security"][rows]] > NEVER).any():
        lanes = np.flatnonzero(scene.judged)
        rebalances = _rebalances(scene, lanes, eve + 1, scene.day)
        yield from (flag for _, flag in _leavers(scene, rebalances, lanes, left_on))


def coming_reviews(scene: Scene, lanes: Array, last: Day) -> Iterator[tuple[Day, Flag]]:
    """The same for the rebalances after today through `last`, each with its date."""
    rebalances = _rebalances(scene, lanes, scene.day + 1, last)
    group, left_on = scene.group, _left_on(scene.market, scene.day)
    actions = group.journal.facts(CORPORATE_ACTIONS, scene.day + 1, last, group.setting.hidden)
    leaves = np.array([ACTIONS[name].effect == "leaves" for name in actions["type"]], dtype=bool)
    left_on[actions["security"][leaves]] = actions.day[leaves]
    return _leavers(scene, rebalances, lanes, left_on)


def _rebalances(scene: Scene, lanes: Array, first: Day, last: Day) -> Facts:
    """Their `stream` is a place in `lanes`."""
    indices = [scene.stretch.index(lane) for lane in lanes.tolist()]
    return scene.group.journal.facts(REBALANCES, first, last, scene.group.setting.hidden, indices)


def _left_on(market: Market, eve: Day) -> Array:
    """When each security was merged or delisted, under its last identifier, as an open sees it."""
    gone = market.is_gone(np.arange(market.size)) | (market.left_on > eve)
    left_on = np.where(gone & (market.successor < 0), market.left_on, NEVER)
    renamed = np.flatnonzero(gone & (market.successor >= 0))
    for security in renamed[np.argsort(-market.left_on[renamed], kind="stable")]:
        left_on[security] = left_on[market.successor[security]]
    return left_on


def _leavers(
    scene: Scene, rebalances: Facts, lanes: Array, left_on: Array
) -> Iterator[tuple[Day, Flag]]:
    days = left_on[rebalances["security"]]
    for row in np.flatnonzero(days > NEVER).tolist():
        day = scene.group.setting.calendar.on_or_after(int(rebalances.day[row]))
        if days[row] > day:
            continue
        detail = (
            f"The rebalance of {iso(day)} names it, but it is merged or delisted from "
            f"{iso(days[row])}. It would be dropped, and any weights rescaled."
        )
        yield day, Flag([lanes[rebalances.stream[row]]], int(rebalances["security"][row]), detail)
