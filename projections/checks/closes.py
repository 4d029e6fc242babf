"""Closes that are absent, or that another vendor gives differently."""

from collections.abc import Iterator

import numpy as np

from domain.columns import Array
from domain.days import BEGINNING, iso
from projections.checks.scene import Flag, Scene, figure, over

_IF_A_HOLIDAY = " If it was a holiday, record a `holidays` row, or give the index a `calendar`."


def stale(scene: Scene) -> Iterator[Flag]:
    if not len(scene.unpriced):
        return
    first, again = scene.stretch.bound("stale"), scene.stretch.bound("stale_again")
    last_closes = scene.market.closed_on[scene.unpriced]
    old = (last_closes > BEGINNING) & (last_closes <= scene.day - first.min())
    if not old.any():
        return
    securities, counts = scene.unpriced[old], scene.days_since(last_closes[old])
    for count in np.unique(counts).tolist():
        reached = (count == first) | ((count > first) & (count % again == 0))
        for security in securities[counts == count].tolist() if reached.any() else ():
            lanes = scene.holders(security)
            yield Flag(lanes[reached[lanes]], security, _why_stale(scene, security, count))


def _why_stale(scene: Scene, security: int, count: int) -> str:
    shut = scene.outside.were_shut(scene.market, np.array([security]), scene.day)[0]
    cause = "Its exchange was shut today." if shut else "It may be suspended, delisted or renamed."
    last = iso(scene.market.closed_on[security])
    return (
        f"No close for {count} calculation day{'s' * (count != 1)}; its last was on {last}. {cause}"
    )


def missing(scene: Scene) -> Iterator[Flag]:
    absent, bounds = scene.unpriced, scene.stretch.bound("missing")
    if not len(absent) or not (scene.judged & over(_weights(scene, absent), bounds)).any():
        return
    # Only now are the exchanges' calendars worth loading.
    weights = _weights(scene, absent[~scene.outside.were_shut(scene.market, absent, scene.day)])
    for lane in np.flatnonzero(scene.judged & over(weights, bounds)).tolist():
        yield Flag(
            [lane],
            None,
            f"Members with {weights[lane]:.1%} of the weight have no close, and their exchanges "
            "are not known to have been shut. The file of closes may be incomplete."
            + _IF_A_HOLIDAY
            * (len(absent) == len(scene.stretch.members)),
        )


def _weights(scene: Scene, securities: Array) -> Array:
    """What some securities weigh together, in each lane."""
    lanes, closes = scene.lanes, np.zeros(scene.market.size)
    closes[securities] = scene.market.close[securities]
    worth = lanes.total(lanes.worth(closes, lanes.rates()))
    weights: Array = np.divide(worth, lanes.value, out=np.zeros(len(lanes)), where=lanes.value > 0)
    return weights


def second_source(scene: Scene) -> Iterator[Flag]:
    """Coming members count too: a review or a rebalance may read their closes."""
    if (other := scene.outside.second_source) is None:
        return
    rows = slice(*other.day.searchsorted([scene.day, scene.day + 1]))
    securities, theirs = other.security[rows], other.close[rows]
    ours, bounds = scene.market.close[securities], scene.stretch.bound("second_source")
    gaps = np.abs(ours / theirs - 1)
    for place in np.flatnonzero(over(gaps, bounds.min())).tolist():
        security, strict = int(securities[place]), scene.judged & over(gaps[place], bounds)
        both = f"The ledger has {figure(ours[place])} and {other.name} has {figure(theirs[place])}"
        effects_bp = _weights(scene, np.array([security])) * (theirs[place] / ours[place] - 1) * 1e4
        joining = scene.stretch.joining(security, scene.day)
        for lane in scene.holders(security).tolist():
            joining.pop(lane, None)
            moved = f"{both}, which would move the level by {effects_bp[lane]:+,.2f} bp."
            yield Flag([lane] if strict[lane] else [], security, moved)
        for lane, day in joining.items():
            unmoved = f"{both}. It joins on {iso(day)}, so the level would move by 0.00 bp."
            yield Flag([lane] if strict[lane] else [], security, unmoved)
