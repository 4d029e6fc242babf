"""What one error is, which row of the policy it falls under, and how it is made good forward."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise, product
from math import isclose

from tests.corrections.model.facts import CATCH_UP, HOLD, IGNORE, REINVEST
from tests.model.terms import Refused

PRICE = "close, fixing, dividend, tax or action"
SIZE = "shares, float or weight"
LIMIT_TOO_HIGH = "foreign limit that was too high"
MEMBERSHIP = "wrong addition or deletion, or a foreign limit that was too low"
IDENTIFIER = "identifier"

CLOSES = (PRICE, "close or fixing")
UNITS = ((PRICE, (CATCH_UP, False)), (PRICE, (CATCH_UP, True)), (IDENTIFIER, None))
"""The kinds of error that change what a close is the price of: action, currency, identifier."""

_TERMS = ("amount", "held", "new", "offered", "price")
_TAX_ATTRIBUTES = ("country", "incorporation", "reit")
_METHODS_OF_ATTRIBUTES = {"currency": CATCH_UP} | dict.fromkeys(_TAX_ATTRIBUTES, REINVEST)


@dataclass(frozen=True, eq=False)
class Error:
    """One wrong fact, or the two halves of a moved one."""

    facts: tuple

    @property
    def securities(self):
        return frozenset().union(*(fact.securities for fact in self.facts))


def errors_in(facts, known):
    """Group a correction's rows. `known` has the facts in force before it, by key."""
    arrivals = [fact for fact in facts if not fact.retracts and fact.key not in known]
    pairs = [
        (retraction, new)
        for retraction in facts
        for new in arrivals
        if retraction.retracts and retraction.key in known and _is_moved(known[retraction.key], new)
    ]
    pairs.sort(key=lambda pair: (abs(pair[0].day - pair[1].day), pair[0].day, pair[1].day))
    # A fact goes to one other date at most. It may also have had the wrong type on its own.
    group_of, redated = {fact: {fact} for fact in facts}, set()
    for old, new in pairs:
        if old.day != new.day:
            if redated & {old, new}:
                continue
            redated |= {old, new}
        joined = group_of[old] | group_of[new]
        group_of |= dict.fromkeys(joined, joined)
    groups = dict.fromkeys(tuple(f for f in facts if f in group_of[fact]) for fact in facts)
    return [Error(tuple(sorted(group, key=lambda fact: not fact.retracts))) for group in groups]


def with_the_rest_of_its_move(error, moves):
    """Law 2: a row that replaces the new half of an earlier move takes over its retractions.

    Otherwise it could be restated while the old date still stands, and count on both. `moves` has,
    by the key of each new half, those retractions and the day from which all indices read them.
    """
    given = [fact for fact in error.facts if not fact.retracts]
    for fact in error.facts:
        if given and fact.key in moves:
            retractions, acts_on = moves[fact.key]
            if given[0].day < acts_on:
                carried = [each.retraction() for each in retractions]
                return Error((*carried, *error.facts))
    return error


def _is_moved(old, new):
    """The three cases of law 2."""
    if {old.kind, new.kind} <= {"dividends", "actions"}:
        if old.row["security"] != new.row["security"]:
            return False
        return old.day == new.day or (abs(old.day - new.day).days <= 31 and _same_terms(old, new))
    if (old.kind, old.owner) != (new.kind, new.owner):
        return False
    if old.kind == "changes":
        return all(old.row[name] == new.row[name] for name in ("security", "change"))
    return old.kind == "rebalances" and old.securities == new.securities


def _same_terms(old, new):
    words = ("type", "other", "currency")
    return all(old.row.get(name) == new.row.get(name) for name in words) and all(
        isclose(old.row.get(name, 0), new.row.get(name, 0), rel_tol=0.01) for name in _TERMS
    )


def _versions(error, told):
    """The rows that users were told and the right ones, without the retractions."""
    old = [told[fact.key] for fact in error.facts if fact.key in told]
    return old, [fact for fact in error.facts if not fact.retracts]


def is_exit(fact):
    return fact.row.get("type") in ("merger", "delisting") or fact.row.get("change") == "remove"


def refuse_an_action_of_a_leaver(news, facts, figures):
    """An action or a currency on the day that its security leaves may change only the last bits."""
    exits = {(fact.day, fact.row["security"]) for fact in facts if is_exit(fact)}
    for eve, day in pairwise(sorted(figures)):
        leavers = figures[eve].members - figures[day].members
        dates = [eve + timedelta(days=n + 1) for n in range((day - eve).days)]
        exits.update(product(dates, leavers))
    actions = [fact for fact in news if fact.kind == "actions" and not is_exit(fact)]
    requoted = [fact for fact in news if fact.kind == "securities" and "currency" in fact.row]
    if any((fact.day, fact.row["security"]) in exits for fact in actions + requoted):
        raise Refused("only the noise of arithmetic tells whether a figure changes")


def _is_about_an_exit_price(error, told):
    old, new = _versions(error, told)
    return any(is_exit(fact) and "price" in fact.row for fact in old + new)


def row_of(error, told, members_differ):
    """The row of the `threshold` table, judged against what users were `told` (law 3)."""
    old, new = _versions(error, told)
    fact = error.facts[0]
    if fact.kind == "shares":
        return _row_of_a_count(fact, told)
    if _is_about_an_exit_price(error, told):
        return PRICE
    if fact.kind in ("rebalances", "changes"):
        return MEMBERSHIP if members_differ else SIZE
    if all(each.row.get("type") == "rename" for each in error.facts):
        return IDENTIFIER
    has_wrong_terms = old and new and old[0].key == new[0].key
    if fact.kind == "actions" and all(map(is_exit, error.facts)) and not has_wrong_terms:
        return MEMBERSHIP
    return PRICE


def _row_of_a_count(fact, told):
    right = {key: each for key, each in (told | {fact.key: fact}).items() if not each.retracts}
    old, new = (_count_in_force(facts, fact) for facts in (told, right))
    if any(old.get(name) != new.get(name) for name in ("shares", "free_float")):
        return SIZE
    return LIMIT_TOO_HIGH if old["foreign_limit"] > new["foreign_limit"] else MEMBERSHIP


def _count_in_force(facts, fact):
    counts = [
        each
        for each in facts.values()
        if each.kind == "shares" and each.securities == fact.securities and each.day <= fact.day
    ]
    return max(counts, key=lambda each: each.day).row if counts else {}


def forward_method(error, told):
    """The table of decisions, for `forward`."""
    fact = error.facts[0]
    if fact.kind == "securities":
        return _METHODS_OF_ATTRIBUTES.get(fact.key[-1], HOLD)
    if fact.kind == "taxes" or all(each.row.get("type") == "regular" for each in error.facts):
        return REINVEST
    if fact.kind in ("shares", "rebalances", "changes"):
        return CATCH_UP if _is_about_an_exit_price(error, told) else HOLD
    return CATCH_UP


def kind_of(error, told, row):
    """Errors of one kind and age are decided together, as one part of the correction."""
    fact = error.facts[0]
    if row == MEMBERSHIP:
        return row, fact.kind if fact.kind in ("shares", "actions") else "members"
    if row != PRICE:
        return row, None
    if fact.kind in ("prices", "fx"):
        return row, "close or fixing"
    if fact.kind in ("holidays", "definitions"):
        return row, fact.kind
    is_about_tax = fact.kind in ("taxes", "securities")
    return row, (forward_method(error, told), is_about_tax)


def method_after_none(fact, changed_in_unit):
    """Law 6: what is still in force applies. A close, fixing or dividend is over and done.

    The closes that come with an action or a currency apply with it, or the level would not hold.
    """
    if fact.kind == "prices":
        return HOLD if fact.securities & changed_in_unit else IGNORE
    return IGNORE if fact.kind in ("fx", "dividends") else HOLD
