"""Closes that are far from the previous one, and the mistakes that usually cause them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from domain.actions import ACTIONS, Terms
from domain.days import Day, iso
from projections.checks.scene import NEARBY_DAYS, Flag, Scene, figure, is_near

_USUAL_SPLITS = [(3, 2), (5, 2), *((n, 1) for n in (*range(2, 9), 10, 12, 15, 20, 25, 30, 40, 50))]


class _Action(NamedTuple):
    day: Day
    name: str
    position: int
    factor: float
    """What it divides the close by."""

    def __str__(self) -> str:
        return f"the {self.name} of {iso(self.day)} (@{self.position})"


@dataclass(frozen=True)
class _Jump:
    ratio: float
    """The close over the adjusted previous close."""
    today: list[_Action]
    nearby: list[_Action]
    dividend: float
    """Today's regular dividend, as a fraction of the adjusted previous close."""


def jump(scene: Scene) -> Iterator[Flag]:
    members = scene.stretch.members
    closes, before = scene.market.close[members], scene.opening.adjusted_close[members]
    # A spin-off's child may come in at nothing, and then any close is infinitely far from it.
    ratios = np.divide(closes, before, out=np.ones(len(members)), where=before > 0)
    for place, lanes in scene.beyond("jump", members, np.abs(ratios - 1)):
        security = int(members[place])
        found = _described(scene, security, ratios[place])
        previous = "an adjusted" if found.today else "a previous"
        cause = next(said for explain in _CAUSES if (said := explain(found)))
        yield Flag(
            lanes,
            security,
            f"Closed at {figure(closes[place])}, {ratios[place] - 1:+,.1%} from {previous} "
            f"{figure(before[place])}. {cause}",
        )


def _described(scene: Scene, security: int, ratio: float) -> _Jump:
    actions = list(_actions(scene, security))
    today = [each for each in actions if scene.opening.previous_day < each.day <= scene.day]
    paid, dividend = scene.group.today.regulars, 0.0
    if paid:
        dividend = paid.amount[paid.security == security].sum()
    nearby = [each for each in actions if each not in today]
    return _Jump(ratio, today, nearby, dividend / scene.opening.adjusted_close[security])


def _actions(scene: Scene, security: int) -> Iterator[_Action]:
    """The security's actions around today that only change the number of shares."""
    facts = scene.stretch.actions
    for row in np.flatnonzero(facts["security"] == security).tolist():
        rule, day = ACTIONS[facts["type"][row]], int(facts.day[row])
        if rule.adjust and "price" not in rule.needs and abs(day - scene.day) <= NEARBY_DAYS:
            factor = rule.adjust(1.0, Terms(*(facts[name][row] for name in Terms._fields)))[1]
            name = facts["type"][row].replace("_", " ")
            yield _Action(day, name, int(facts.position[row]), factor)


def _recorded_twice(jump: _Jump) -> str | None:
    for action in jump.today:
        for twin in (*jump.today, *jump.nearby):
            alike = twin is not action and is_near(twin.factor, action.factor, 0.001)
            if alike and is_near(jump.ratio, action.factor):
                return f"Likely one split recorded twice: {action} repeats {twin}."
    return None


def _already_adjusted(jump: _Jump) -> str | None:
    for action in jump.today:
        if is_near(jump.ratio, action.factor):
            return (
                f"Likely the closes were already adjusted for {action}, or its ex-date is wrong. "
                "Closes must be as traded."
            )
    return None


def _upside_down(jump: _Jump) -> str | None:
    for action in jump.today:
        if is_near(jump.ratio, action.factor**2):
            return f"Likely {action} is upside down: swap `held` and `new`."
    return None


def _wrong_day(jump: _Jump) -> str | None:
    for action in jump.nearby:
        if is_near(jump.ratio, 1 / action.factor):
            return (
                f"Likely {action} shows in the closes on the wrong day: this close is already "
                "adjusted for it, or its ex-date should be today."
            )
    return None


def _wrong_unit(jump: _Jump) -> str | None:
    if is_near(jump.ratio, 100, 0.25):
        return "Likely pence for pounds (or cents for a whole unit): it is 100 times the last."
    if is_near(jump.ratio, 0.01, 0.25):
        return "Likely pounds for pence (or a whole unit for cents): it is a hundredth of the last."
    return None


def _wrong_terms(jump: _Jump) -> str | None:
    return f"Likely {jump.today[0]} has the wrong terms." if jump.today else None


def _large_dividend(jump: _Jump) -> str | None:
    if jump.dividend and is_near(jump.ratio, 1 - jump.dividend):
        return "Likely today's dividend, which is recorded as regular and may be special."
    return None


def _unrecorded_split(jump: _Jump) -> str | None:
    scale = max(jump.ratio, 1 / jump.ratio)
    more, fewer = min(_USUAL_SPLITS, key=lambda terms: abs(np.log(scale * terms[1] / terms[0])))
    if not is_near(scale, more / fewer, 0.06):
        return None
    split = f"{more}-for-{fewer} split" if jump.ratio < 1 else f"{fewer}-for-{more} reverse split"
    return f"Likely a {split} that was not recorded."


def _news(jump: _Jump) -> str:
    return "It may be a wrong close, an action that was not recorded, or real news."


_CAUSES = (
    _recorded_twice,
    _already_adjusted,
    _upside_down,
    _wrong_day,
    _wrong_unit,
    _wrong_terms,
    _large_dividend,
    _unrecorded_split,
    _news,
)
"""The first that fits is given."""
