"""The formulas of `domain.formulas` for many lanes, with rounding and indices that are empty."""

import numpy as np

from domain.columns import Array
from domain.days import Day, iso
from domain.formulas import PRICE, divisor_at_the_open, divisor_for, level_at_the_close
from domain.rounding import rounded
from projections.replay.lanes import Lanes


def after_exits(value: Array, exits: Array) -> Array:
    """Give U: yesterday's value with what leavers' stated prices add to it.

    A total loss leaves exactly nothing, whatever the last bits of the two sums.
    """
    if not np.count_nonzero(exits):
        return value
    return np.where(value + exits <= value * 1e-13, 0.0, value + exits)


def moved(lanes: Lanes, u: Array, a: Array, g: Array | float = 0.0) -> Array:
    """The divisors at the open, by lane and variant."""
    divisors = lanes.divisors
    was_empty = divisors[:, PRICE, None] == 0
    u, a = u[:, None], a[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        new = divisor_at_the_open(divisors, u, a, g)
        if np.count_nonzero(was_empty):
            # An index that had no members resumes from the level at which it stopped.
            new = np.where(was_empty, divisor_for(lanes.levels, a - g), new)
        if lanes.rules.decimals is None:
            return new
        stays = ((a - g) / u == 1) & ~was_empty
    return np.where(stays, new, rounded(new, lanes.rules.decimals))


def move_divisors(lanes: Lanes, u: Array, a: Array, g: Array | float, day: Day) -> None:
    divisors = moved(lanes, u, a, g)
    if np.count_nonzero(a) < len(a):
        # An index with no members books its last leavers' prices and stays at that level.
        emptied = (a == 0) & (lanes.divisors[:, PRICE] != 0)
        lanes.levels = lanes.levels.copy()
        lanes.levels[emptied] = level_at_the_close(lanes.divisors[emptied], u[emptied, None], 0.0)
        divisors[a == 0] = 0
    _check(lanes, divisors, a > 0, day)
    lanes.divisors = divisors


def levels_at(lanes: Lanes, m: Array, g: Array | float) -> Array:
    """By lane and variant. An index with no members has no divisor, and keeps its level."""
    has_members = lanes.divisors[:, PRICE] != 0
    if has_members.all():
        return level_at_the_close(lanes.divisors, m[:, None], g)
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = level_at_the_close(lanes.divisors, m[:, None], g)
    return np.where(has_members[:, None], levels, lanes.levels)


def reset_divisors(lanes: Lanes, which: Array, day: Day) -> None:
    """Fit the divisors that `which` marks, by lane and variant, to the levels."""
    m = lanes.value[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        reset = rounded(divisor_for(lanes.levels, m), lanes.rules.decimals)
    lanes.divisors = np.where(which & (m > 0), reset, lanes.divisors)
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
            cause = "its dividends come to its whole value or more. "
            remedy = "Mend their amounts."
        else:
            cause = "its divisor rounds to zero. "
            remedy = "Give `rounding.divisor` more decimals."
        raise lanes.fault(lane, f"there is no level on {iso(day)}: {cause}{remedy}")
