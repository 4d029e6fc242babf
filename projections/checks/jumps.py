"""Closes that are far from the previous one, and the mistakes that usually cause them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from domain.actions import ACTIONS, Terms
from domain.days import Day, iso
from projections.checks.day import CheckedDay, Flag
from projections.checks.measures import NEARBY_DAYS, figure, is_near

_WHOLE_RATIOS = (3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)

_USUAL_SPLITS = (
    *((3, 2, 0.015), (5, 2, 0.015), (2, 1, 0.03), (1, 2, 0.015)),
    *((ratio, 1, 0.05) for ratio in _WHOLE_RATIOS),
    *((1, ratio, 0.05) for ratio in _WHOLE_RATIOS),
)
"""Each is the new shares, the shares held, and how closely a jump must fit.

News often takes a third off a stock, or doubles it, so the small ratios must fit closely.
"""


class _RecordedAction(NamedTuple):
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
    today: list[_RecordedAction]
    nearby: list[_RecordedAction]
    dividend: float
    """Today's regular dividend, as a fraction of the adjusted previous close."""
    market: float
    """The median of the other members' ratios."""


def jump(today: CheckedDay) -> Iterator[Flag]:
    members = today.period.members
    closes = today.market.close[members]
    before = today.opening.adjusted_close[members]
    # A spin-off's child may come in at nothing, and then any close is infinitely far from it.
    ratios = np.divide(closes, before, out=np.ones(len(members)), where=before > 0)
    for place, lanes in today.beyond("jump", members, np.abs(ratios - 1)):
        security = int(members[place])
        found = _described(today, security, ratios[place])
        previous = "an adjusted" if found.today else "a previous"
        cause = next(said for explain in _CAUSES if (said := explain(found)))
        yield Flag(
            lanes,
            security,
            f"Closed at {figure(closes[place])}, {ratios[place] - 1:+,.1%} from {previous} "
            f"{figure(before[place])}. {cause}",
        )


def _described(today: CheckedDay, security: int, ratio: float) -> _Jump:
    actions = list(_actions(today, security))
    applied = [each for each in actions if today.opening.previous_day < each.day <= today.day]
    nearby = [each for each in actions if each not in applied]
    paid = today.group.today.regulars
    dividend = paid.amount[paid.security == security].sum() if paid else 0.0
    fraction = dividend / today.opening.adjusted_close[security]
    return _Jump(ratio, applied, nearby, fraction, _market_ratio(today, security))


def _market_ratio(today: CheckedDay, security: int) -> float:
    before = today.opening.adjusted_close
    others = today.priced[(today.priced != security) & (before[today.priced] > 0)]
    return float(np.median(today.market.close[others] / before[others])) if len(others) else 1.0


def _actions(today: CheckedDay, security: int) -> Iterator[_RecordedAction]:
    """Find the security's actions around today that only change the number of shares."""
    facts = today.period.actions
    for row in np.flatnonzero(facts["security"] == security).tolist():
        rule = ACTIONS[facts["type"][row]]
        day = int(facts.day[row])
        if rule.adjust and "price" not in rule.needs and abs(day - today.day) <= NEARBY_DAYS:
            factor = rule.adjust(1.0, Terms(*(facts[name][row] for name in Terms._fields)))[1]
            name = facts["type"][row].replace("_", " ")
            yield _RecordedAction(day, name, int(facts.position[row]), factor)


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


def _whole_market(jump: _Jump) -> str | None:
    if np.log(jump.market) / np.log(jump.ratio) < 0.5:
        return None
    return (
        f"The other members moved with it, by a median of {jump.market - 1:+,.1%}, so it is the "
        "market or the whole file, and not an action of this company."
    )


def _wrong_terms(jump: _Jump) -> str | None:
    return f"Likely {jump.today[0]} has the wrong terms." if jump.today else None


def _large_dividend(jump: _Jump) -> str | None:
    if jump.dividend and is_near(jump.ratio, 1 - jump.dividend):
        return "Likely today's dividend, which is recorded as regular and may be special."
    return None


def _unrecorded_split(jump: _Jump) -> str | None:
    for new, held, tolerance in _USUAL_SPLITS:
        if is_near(jump.ratio / jump.market, held / new, tolerance):
            split = "split" if new > held else "reverse split"
            return f"Likely a {new}-for-{held} {split} that was not recorded."
    return None


def _news(jump: _Jump) -> str:
    return "It may be a wrong close, an action that was not recorded, or real news."


_CAUSES = (
    _recorded_twice,
    _already_adjusted,
    _upside_down,
    _wrong_unit,
    _whole_market,
    _wrong_day,
    _wrong_terms,
    _large_dividend,
    _unrecorded_split,
    _news,
)
"""A finding gives the first cause that fits."""
