"""Events that a level may take twice.

Two vendors word one event differently, or give it different dates. So each dividend and action is
reduced to what it gives a holder, and two that give the same are likely one.
"""

from collections.abc import Iterator
from itertools import count, groupby
from math import inf, log
from typing import NamedTuple

import numpy as np

from domain.actions import ACTIONS, Terms
from domain.columns import Array
from domain.days import Day, iso
from projections.checks.measures import figure, is_near
from projections.checks.reach.evidence import REPEAT_DAYS, Doubt, Evidence
from projections.facts import Facts

_TOLERANCE = 0.01
_TOLERANCE_FOR_SHARES = 0.03
"""Vendors value shares at different closes."""


class _Entitlement(NamedTuple):
    """What a dividend or an action gives for each share."""

    day: Day
    position: int
    security: int
    name: str
    worth: float = 0.0
    """The cash, or the value of another company's shares."""
    currency: str | None = None
    other: int = -1
    """The company whose shares are given."""
    multiplier: float = 1.0
    """What one share becomes for free."""
    offer: tuple[float, float] | None = None
    """How many shares may be bought, and at what price."""

    @property
    def is_cash(self) -> bool:
        return self.name in ("dividend", "special dividend")

    def __str__(self) -> str:
        amount = f" of {figure(self.worth)} {self.currency or ''}".rstrip() if self.is_cash else ""
        return f"{self.name}{amount} on {iso(self.day)} (@{self.position})"


def repeats(evidence: Evidence) -> Iterator[Doubt]:
    dividends = evidence.dividends
    actions = evidence.actions
    gives = np.isin(actions["type"], [name for name, rule in ACTIONS.items() if rule.adjust])
    actions = actions.where(gives & (actions.day >= evidence.earliest_twin))
    days = np.concatenate([dividends.day, actions.day])
    securities = np.concatenate([dividends["security"], actions["security"]])
    companies = _as_last_renamed(evidence, securities, days)

    def entitlement(row: int) -> _Entitlement:
        if row < len(dividends):
            return _of_dividend(dividends, row)
        return _of_action(actions, row - len(dividends))

    for rows in _close_together(evidence, companies, days):
        earlier, later = map(entitlement, rows)
        if later.day >= evidence.first and _are_alike(evidence, earlier, later):
            yield _doubt(evidence, earlier, later, int(companies[rows[1]]))


def _doubt(evidence: Evidence, earlier: _Entitlement, later: _Entitlement, company: int) -> Doubt:
    is_same = (earlier.security, earlier.worth) == (later.security, later.worth)
    # Equal regular dividends are a finding of the `dividend` check, so they go under its name.
    check = "dividend" if is_same and earlier.name == later.name == "dividend" else "repeat"
    detail = (
        f"The {later} seems to repeat the {earlier}, and the level takes both. Likely two sources "
        f"give one event: withdraw one of them with {evidence.retracting}."
    )
    newest = max(earlier.position, later.position)
    return Doubt(check, later.day, newest, detail, later.security, [later.security, company])


def _as_last_renamed(evidence: Evidence, securities: Array, days: Array) -> Array:
    """Give a company's facts from before and after a rename the same identifier."""
    companies = securities.copy()
    recent = (each for each in evidence.renames if each.day > evidence.earliest_twin)
    for day, together in groupby(recent, lambda rename: rename.day):
        before = companies.copy()
        for rename in together:
            companies[(before == rename.old) & (days < day)] = rename.new
    return companies


def _close_together(evidence: Evidence, companies: Array, days: Array) -> Iterator[tuple[int, int]]:
    """Give each two rows of one company that are within `REPEAT_DAYS`, the earlier first."""
    order = np.lexsort((days, companies))
    companies = companies[order]
    calculation_days = evidence.calendar.between(evidence.earliest_twin, evidence.last)
    ordinals = calculation_days.searchsorted(days[order])
    for apart in count(1):
        is_same = companies[apart:] == companies[:-apart]
        rows = np.flatnonzero(is_same & (ordinals[apart:] - ordinals[:-apart] <= REPEAT_DAYS))
        if not len(rows):
            return
        yield from zip(order[rows].tolist(), order[rows + apart].tolist(), strict=True)


def _named(facts: Facts, row: int, name: str) -> _Entitlement:
    return _Entitlement(
        int(facts.day[row]),
        int(facts.position[row]),
        int(facts["security"][row]),
        name,
        currency=facts["currency"][row],
    )


def _of_dividend(facts: Facts, row: int) -> _Entitlement:
    name = "special dividend" if facts["type"][row] == "special" else "dividend"
    return _named(facts, row, name)._replace(worth=facts["amount"][row])


def _of_action(facts: Facts, row: int) -> _Entitlement:
    rule = ACTIONS[facts["type"][row]]
    terms = Terms(*(facts[name][row] for name in Terms._fields))
    named = _named(facts, row, facts["type"][row].replace("_", " "))
    if rule.effect != "rescales" or rule.adjust is None:
        worth = terms.price * terms.new / terms.held
        return named._replace(worth=worth, other=int(facts["other"][row]))
    # Any rights lapse at an infinite price, which leaves the free shares.
    free = rule.adjust(1.0, terms._replace(price=inf)).multiplier
    offer = (terms.offered / terms.held, terms.price) if "offered" in rule.needs else None
    return named._replace(multiplier=free, offer=offer)


def _are_alike(evidence: Evidence, one: _Entitlement, other: _Entitlement) -> bool:
    if one.offer and other.offer and np.allclose(one.offer, other.offer, rtol=_TOLERANCE, atol=0):
        return True
    if one.multiplier != 1 and other.multiplier != 1:
        return is_near(log(one.multiplier) / log(other.multiplier), 1, _TOLERANCE)
    if one.worth and other.worth:
        return _are_worth_the_same(evidence, one, other)
    bonus, payment = (other, one) if one.worth else (one, other)
    if bonus.multiplier > 1 and payment.worth:
        return _pays_for(evidence, payment, bonus)
    return False


def _are_worth_the_same(evidence: Evidence, one: _Entitlement, other: _Entitlement) -> bool:
    if min(one.other, other.other) >= 0 and one.other != other.other:
        return False
    tolerance = _TOLERANCE if one.is_cash and other.is_cash else _TOLERANCE_FOR_SHARES
    # The same figure in another currency is likelier a wrong label than a second payment.
    if is_near(one.worth, other.worth, tolerance):
        return True
    if one.currency == other.currency:
        return False
    return is_near(_as_quoted(evidence, one), _as_quoted(evidence, other), tolerance)


def _pays_for(evidence: Evidence, payment: _Entitlement, bonus: _Entitlement) -> bool:
    """Vendors value free shares at the close before they went ex, or at the adjusted one."""
    close = evidence.close_before(bonus.security, bonus.day)
    if close is None:
        return False
    before = close * (bonus.multiplier - 1)
    worth = _as_quoted(evidence, payment)
    values = (before, before / bonus.multiplier)
    return any(is_near(worth, value, _TOLERANCE_FOR_SHARES) for value in values)


def _as_quoted(evidence: Evidence, payment: _Entitlement) -> float:
    if payment.currency is None:
        return payment.worth
    quoted = evidence.quote_currency(payment.security, payment.day)
    return payment.worth * evidence.rate(payment.currency, quoted, payment.day)
