"""Divisors and levels. The letters are those of the formulas: U, A, M, G and D."""

import numpy as np

from domain.columns import Array
from domain.days import Day, iso
from domain.rounding import rounded
from projections.replay.lanes import Lanes


def after_exits(value: Array, exits: Array) -> Array:
    """U. A total loss leaves exactly nothing, whatever the last bits of the two sums."""
    if not np.count_nonzero(exits):
        return value
    return np.where(value + exits <= value * 1e-13, 0.0, value + exits)


def moved(lanes: Lanes, before: Array, after: Array) -> Array:
    """D x after / before, by lane and variant. An index that had no members resumes its level."""
    divisors = lanes.divisors
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = after / before[:, None]
        new: Array = divisors * ratio
        if np.count_nonzero(divisors[:, 0]) < len(divisors):
            new = np.where(divisors[:, :1] == 0, after / lanes.levels, new)
            ratio = np.where(divisors[:, :1] == 0, np.nan, ratio)
    if lanes.rules.decimals is None:
        return new
    return np.where(ratio == 1, new, rounded(new, lanes.rules.decimals))


def move_divisors(lanes: Lanes, u: Array, a: Array, g: Array | None, day: Day) -> None:
    divisors = moved(lanes, u, a[:, None] if g is None else a[:, None] - g)
    if np.count_nonzero(a) < len(a):
        # An index with no members books its last leavers' prices and stays at that level.
        emptied = (a == 0) & (lanes.divisors[:, 0] != 0)
        lanes.levels = lanes.levels.copy()
        lanes.levels[emptied] = u[emptied, None] / lanes.divisors[emptied]
        divisors[a == 0] = 0
    _check(lanes, divisors, a > 0, day)
    lanes.divisors = divisors


def levels_at(lanes: Lanes, m: Array, g: Array | None) -> Array:
    value = m[:, None] if g is None else m[:, None] + g
    if lanes.divisors[:, 0].all():
        levels: Array = value / lanes.divisors
        return levels
    held = np.broadcast_to(lanes.divisors[:, :1] != 0, lanes.divisors.shape)
    levels = lanes.levels.copy()
    np.divide(value, lanes.divisors, out=levels, where=held)
    return levels


def reset_divisors(lanes: Lanes, which: Array, day: Day) -> None:
    """Make the divisors that `which` marks, by lane and variant, M over the level."""
    with np.errstate(divide="ignore", invalid="ignore"):
        reset = rounded(lanes.value[:, None] / lanes.levels, lanes.rules.decimals)
    lanes.divisors = np.where(which & (lanes.value[:, None] > 0), reset, lanes.divisors)
    _check(lanes, lanes.divisors, lanes.value > 0, day)


def _check(lanes: Lanes, divisors: Array, held: Array, day: Day) -> None:
    bad = (divisors <= 0) | np.isinf(divisors)
    if not np.count_nonzero(bad):
        return
    for lane in np.flatnonzero(bad.any(axis=1) & held)[:1]:
        if np.isinf(divisors[lane]).any():
            cause = "it has lost its whole value, and cannot go on from a level of zero. "
            remedy = "Mend the leavers' prices, or cease the index."
        elif (divisors[lane] < 0).any() or lanes.rules.definitions[lane].rounding.divisor is None:
            cause, remedy = "its dividends come to its whole value or more. ", "Mend their amounts."
        else:
            cause, remedy = "its divisor rounds to zero. ", "Give `rounding.divisor` more decimals."
        raise lanes.fault(lane, f"there is no level on {iso(day)}: {cause}{remedy}")
