"""The weights that meet some bounds and stay as near as they can to their first proportions.

Each line's weight is its first weight, times one factor for every bounded group that it is in,
scaled so that the whole is 1. A group's factor is 1 unless the group ends on one of its bounds.
Only one set of weights has that form: the one of least relative entropy. So the order in which
the bounds are given does not matter.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum, inf
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from domain.construction.columns import Mask, Numbers

Places: TypeAlias = NDArray[np.intp]

SLACK = 1e-10
"""A weight that is this near to a bound is on it."""

_SETTLED = 1e-12
"""A round that moves no group by this fraction of its weight is the last."""
_MOST_ROUNDS = 5_000
_LOWEST_LOG = -300.0
"""Keeps a weight above zero while bounds that cannot hold press it down."""
_RUNAWAY_LOG = 200.0
"""Only bounds that pull against each other without end drive a factor this far."""


@dataclass(frozen=True)
class Bounds:
    """The least and the most that each group may weigh. Every line is in one group."""

    group: Places
    """For each line, the place of its group in `least` and `most`."""
    least: Numbers
    most: Numbers

    @classmethod
    def on_sum(cls, lines: Mask, most: float) -> "Bounds":
        """Some lines may hold `most` between them, and the others anything."""
        limits, group = np.unique(np.where(lines, most, 1.0), return_inverse=True)
        return cls(group, np.zeros(len(limits)), limits)

    def totals(self, weights: Numbers) -> Numbers:
        return np.asarray(np.bincount(self.group, weights), dtype=float)

    def can_hold(self) -> bool:
        """Whether any weights meet these bounds, taken alone."""
        ordered = bool((self.least <= self.most + SLACK).all())
        return ordered and self.least.sum() - SLACK <= 1 <= self.most.sum() + SLACK


def shared_out(
    total: float, sizes: Numbers, least: Numbers, most: Numbers
) -> tuple[Numbers, float]:
    """Share a total in proportion to sizes, within bounds. Also gives the scale of the unbound."""
    leaves_least = least / sizes
    reaches_most = most / sizes
    scales = np.unique([leaves_least, reaches_most]).tolist()
    place = bisect_left(scales, total, key=lambda scale: np.clip(scale * sizes, least, most).sum())
    below = scales[max(place - 1, 0)]
    above = scales[min(place, len(scales) - 1)]
    # The scale lies between those two, and no size meets or leaves a bound on the way.
    free = (leaves_least < above) & (reaches_most > below)
    held = np.where(reaches_most <= below, most, least)
    scale = (total - fsum(held[~free])) / sizes[free].sum() if free.any() else above
    scale = min(max(scale, below), above)
    return np.where(free, scale * sizes, held), scale


def nearest_within(first: Numbers, bounds: Sequence[Bounds]) -> Numbers | None:
    """The weights, or None if the bounds cannot all hold while every line keeps some weight."""
    bounds = _merged(bounds)
    if not all(each.can_hold() for each in bounds):
        return None
    if len(bounds) == 1:
        (only,) = bounds
        totals = only.totals(first)
        shares, _ = shared_out(1.0, totals, only.least, only.most)
        return shares[only.group] * (first / totals[only.group])
    weights = _Factors(first, bounds).settle()
    if weights is None or (weights < np.minimum(SLACK, first / 1000)).any():
        return None
    return weights


def _merged(bounds: Sequence[Bounds]) -> list[Bounds]:
    """Bounds on the same groups become one, which is then met in a single pass."""
    merged: dict[bytes, Bounds] = {}
    for each in bounds:
        key = each.group.tobytes()
        other = merged.get(key, each)
        least = np.maximum(each.least, other.least)
        merged[key] = Bounds(each.group, least, np.minimum(each.most, other.most))
    return list(merged.values())


class _Factors:
    """The logarithm of every group's factor, found by meeting each set of bounds in turn."""

    def __init__(self, first: Numbers, bounds: Sequence[Bounds]) -> None:
        self._first = np.log(first)
        self._bounds = bounds
        self._least = np.concatenate([each.least for each in bounds])
        self._most = np.concatenate([each.most for each in bounds])
        # The groups of all the bounds are numbered in one run.
        self._starts = np.cumsum([0, *(len(each.most) for each in bounds)])
        self._groups = np.array([each.group for each in bounds]) + self._starts[:-1, None]
        self._logs = np.zeros(len(self._most))

    def settle(self) -> Numbers | None:
        earlier = self._logs.copy()
        for _ in range(_MOST_ROUNDS):
            before = self._logs.copy()
            moves = [self._meet(number) for number in range(len(self._bounds))]
            if max(moves) < _SETTLED:
                return self._weights(self._logs)
            if self._proves_conflict(self._logs) or self._proves_conflict(self._logs - before):
                return None
            if np.abs(self._logs).max() > _RUNAWAY_LOG:
                return None
            self._hasten(self._logs - before)
            self._hasten(self._logs - earlier)
            earlier = before
        return None

    def _weights(self, logs: Numbers) -> Numbers:
        lines = self._first + logs[self._groups].sum(axis=0)
        sizes = np.exp(np.maximum(lines - lines.max(), _LOWEST_LOG))
        return np.asarray(sizes / sizes.sum())

    def _meet(self, number: int) -> float:
        """Take off one set's factors, and find them afresh. Returns how far that moved a group."""
        bounds = self._bounds[number]
        own = slice(self._starts[number], self._starts[number + 1])
        before = bounds.totals(self._weights(self._logs))
        self._logs[own] = 0.0
        unbound = bounds.totals(self._weights(self._logs))
        after, scale = shared_out(1.0, unbound, bounds.least, bounds.most)
        after = np.maximum(after, np.exp(_LOWEST_LOG))
        self._logs[own] = np.log(after / (scale * unbound)) if scale else 0.0
        return float(np.abs(after / before - 1).max())

    def _proves_conflict(self, scores: Numbers) -> bool:
        """Give each group a score, and each line the sum of its groups'.

        Weights that meet the bounds have at least a certain mean score. If no line scores that
        much, there are no such weights.
        """
        needed = (scores * np.where(scores > 0, self._least, self._most)).sum()
        best = scores[self._groups].sum(axis=0).max()
        return bool(needed - best > SLACK * max(np.abs(scores).max(), 1e-3))

    def _hasten(self, step: Numbers) -> None:
        """Two bounds that nearly agree take many like steps, so take them in growing strides."""
        step = np.where(self._logs == 0, 0.0, step)
        targets = np.where(self._logs > 0, self._least, self._most)
        # A factor stops at 1, since beyond that it would answer to its group's other bound.
        turning = (step * self._logs < 0) & (self._least < self._most)
        room = np.min(-self._logs[turning] / step[turning], initial=inf)
        start = self._logs
        stride = 1.0
        while stride <= room and stride * np.abs(step).max() < 10 and stride < 1e9:
            logs = start + stride * step
            weights = self._weights(logs)
            totals = np.concatenate([each.totals(weights) for each in self._bounds])
            if (step * (targets - totals)).sum() <= 0:
                return
            self._logs = logs
            stride *= 2
