"""Fixings that move too far in a day."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from domain.columns import Array
from domain.currencies import major_unit
from projections.checks.scene import Flag, Scene, figure, is_near, over


class _Move(NamedTuple):
    base: str
    quote: str
    before: float
    after: float

    @property
    def change(self) -> float:
        return self.after / self.before - 1

    def __str__(self) -> str:
        rates = f"from {figure(self.before)} to {figure(self.after)}"
        return f"{self.base}/{self.quote} moved {self.change:+,.1%}, {rates}"


def fixing(scene: Scene) -> Iterator[Flag]:
    before, after, bounds = scene.opening.rates, scene.lanes.rates(), scene.stretch.bound("fixing")
    # A pair may be recorded either way round, and is judged as it was recorded.
    suspect = over(np.maximum(after / before, before / after) - 1, bounds.min())
    for target, source in zip(*suspect.nonzero(), strict=True):
        pair = scene.market.currencies[source], scene.lanes.rules.currencies[target]
        conversion = _Move(*pair, before[target, source], after[target, source])
        moved, legs = _as_recorded(scene, conversion)
        lanes = _users(scene, target, source)
        yield Flag(lanes[over(np.abs(moved.change), bounds[lanes])], None, _described(moved, legs))


def _as_recorded(scene: Scene, conversion: _Move) -> tuple[_Move, list[_Move]]:
    """The pair's own fixing if it moved. Otherwise the conversion, with its possible legs."""
    fixings, wanted = scene.market.fixings, _majors(conversion)
    old, new = fixings.standing(scene.opening.fixings_row), fixings.standing(scene.market.row)
    moves = [_Move(*pair, rate, new[pair][0]) for pair, (rate, _) in old.items()]
    moves = [each for each in moves if each.change and _majors(each) & wanted]
    direct = [each for each in moves if _majors(each) == wanted]
    return (direct[0], []) if direct else (conversion, moves)


def _majors(move: _Move) -> set[str]:
    return {major_unit(move.base)[0], major_unit(move.quote)[0]}


def _users(scene: Scene, target: int, source: int) -> Array:
    """The lanes that convert a member's close or dividend from one currency into another."""
    converted, holdings = scene.market.currency == source, scene.lanes.holdings
    for paid in filter(None, (scene.group.today.regulars, scene.group.today.specials)):
        converted[paid.security[paid.currency == source]] = True
    lanes = np.unique(holdings.lane[converted[holdings.security]])
    users: Array = lanes[scene.due[lanes] & (scene.lanes.rules.currency[lanes] == target)]
    return users


def _described(moved: _Move, legs: list[_Move]) -> str:
    size = abs(np.log1p(moved.change))
    # Of the pairs that it may cross through, the one whose move is most like its own.
    culprit = min(legs, key=lambda leg: abs(abs(np.log1p(leg.change)) - size), default=moved)
    said = f"{moved}." if culprit is moved else f"{moved}, as {culprit}."
    if is_near(culprit.before * culprit.after, 1, 0.04):
        return f"{said} It looks inverted: one {culprit.base} must buy `rate` of {culprit.quote}."
    return f"{said} It does not look inverted, so it may be a wrong rate or a real move."
