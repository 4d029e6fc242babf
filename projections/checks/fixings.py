"""Conversions that look wrong: a fixing that jumps or has stopped, or a currency left unsaid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from domain.columns import Array
from domain.currencies import major_unit
from domain.days import iso
from projections.checks.day import CheckedDay, Flag
from projections.checks.measures import LISTED, figure, is_near, listed, over
from projections.replay.fixings import LastFixings, Pair

_STALE_DAYS = 5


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


def fixing(today: CheckedDay) -> Iterator[Flag]:
    before = today.opening.rates
    after = today.lanes.rates()
    bounds = today.period.bound("fixing")
    # A pair may be recorded either way round, and is judged as it was recorded.
    suspect = over(np.maximum(after / before, before / after) - 1, bounds.min())
    for target, source in zip(*suspect.nonzero(), strict=True):
        pair = _pair(today, target, source)
        conversion = _Move(*pair, before[target, source], after[target, source])
        moved, crossed = _as_recorded(today, conversion)
        lanes = _users(today, target, source)
        lanes = lanes[over(np.abs(moved.change), bounds[lanes])]
        yield Flag(lanes, None, _described(moved, crossed))


def _pair(today: CheckedDay, target: int, source: int) -> Pair:
    return today.market.currencies[source], today.lanes.rules.currencies[target]


def _as_recorded(today: CheckedDay, conversion: _Move) -> tuple[_Move, list[_Move]]:
    """Give the pair's own fixing if it moved, or else the conversion and the pairs it may cross."""
    wanted = _majors(conversion[:2])
    old = today.market.fixings.last_fixings(today.opening.fixings_row)
    new = today.market.fixings.last_fixings(today.market.row)
    moves = [_Move(*pair, rate, new[pair][0]) for pair, (rate, _) in old.items()]
    moves = [each for each in moves if each.change and _majors(each[:2]) & wanted]
    direct = [each for each in moves if _majors(each[:2]) == wanted]
    return (direct[0], []) if direct else (conversion, moves)


def _majors(pair: Pair) -> set[str]:
    return {major_unit(code)[0] for code in pair}


def _users(today: CheckedDay, target: int, source: int) -> Array:
    """Find the lanes that convert a member's close or dividend from one currency into another."""
    converted = today.market.currency == source
    for paid in filter(None, (today.group.today.regulars, today.group.today.specials)):
        converted[paid.security[paid.currency == source]] = True
    holdings = today.lanes.holdings
    lanes = np.unique(holdings.lane[converted[holdings.security]])
    users: Array = lanes[today.due[lanes] & (today.lanes.rules.currency[lanes] == target)]
    return users


def _described(moved: _Move, crossed: list[_Move]) -> str:
    size = abs(np.log1p(moved.change))
    # Of the pairs that it may cross through, blame the one whose move is most like its own.
    culprit = min(crossed, key=lambda each: abs(abs(np.log1p(each.change)) - size), default=moved)
    said = f"{moved}." if culprit is moved else f"{moved}, as {culprit}."
    if is_near(culprit.before * culprit.after, 1, 0.04):
        return f"{said} It looks inverted: one {culprit.base} must buy `rate` of {culprit.quote}."
    return f"{said} It does not look inverted, so it may be a wrong rate or a real move."


def stale_fixing(today: CheckedDay) -> Iterator[Flag]:
    """The newest way to convert wins, so a conversion is stale if no fresh fixings give one."""
    fixings = today.market.fixings.last_fixings(today.market.row)
    dates = [day for _, day in fixings.values()]
    if min(dates, default=today.day) > today.day - _STALE_DAYS:
        return
    ages = dict(zip(fixings, today.days_since(np.array(dates)), strict=True))
    fresh = {pair: fixings[pair] for pair in fixings if ages[pair] < _STALE_DAYS}
    carried = {pair: fixings[pair] for pair in fixings if pair not in fresh}
    is_stale = today.period.unconverted_by(fresh) & ~np.isnan(today.lanes.rates())
    for target, source in zip(*is_stale.nonzero(), strict=True):
        lanes = _users(today, target, source)
        if not len(lanes):
            continue
        pair = _stopped(_pair(today, target, source), carried, fresh)
        rate, day = fixings[pair]
        yield Flag(
            lanes,
            None,
            f"{'/'.join(pair)} has had no fixing for {_STALE_DAYS} calculation days or more, so "
            f"members are still converted at {figure(rate)}, from {iso(day)}. Likely the pair has "
            "dropped out of the file of fixings: `record` its `fx` rows since then.",
        )


def _stopped(conversion: Pair, carried: LastFixings, fresh: LastFixings) -> Pair:
    """Choose the carried pair to blame: best the last one of a currency that has no fresh one."""
    wanted = _majors(conversion)
    unquoted = wanted.difference(*map(_majors, fresh))

    def fit(pair: Pair) -> tuple[bool, bool, int]:
        _, day = carried[pair]
        return bool(_majors(pair) & unquoted), bool(_majors(pair) & wanted), day

    return max(carried, key=fit)


def unstated_currency(today: CheckedDay) -> Iterator[Flag]:
    market = today.market
    members = today.period.members
    unstated = members[market.currency[members] == 0]
    if not len(unstated) or not _has_several_currencies(today):
        return
    consequence = (
        f"no stated currency, so the closes are taken to be in {market.currencies[0]}, though the "
        "family has other currencies. Likely a row is missing from `securities`: `record` one "
        "with the `currency`."
    )
    if len(unstated) <= LISTED:
        for security in unstated.tolist():
            yield Flag(today.holders(security), security, f"It has {consequence}")
    else:
        names = listed(sorted(map(today.name, unstated.tolist())))
        yield Flag(np.flatnonzero(today.count_held(unstated)), None, f"{names} have {consequence}")


def _has_several_currencies(today: CheckedDay) -> bool:
    market = today.market
    if market.fixings.last_fixings(market.row):
        return True
    if len(set(market.currencies)) == 1:
        return False
    places = np.unique(market.currency[today.period.members])
    return len({market.currencies[place] for place in places}) > 1
