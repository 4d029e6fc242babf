"""Questions to the product, whose answers must be the model's and must never change."""

from math import isclose

import numpy as np
import pandas as pd

from tests.corrections.model.facts import in_force
from tests.corrections.model.official import definitions_of, series_of
from tests.corrections.model.product import Product
from tests.model.calculator import VARIANTS

_LEVELS = [f"{variant}_return" for variant in VARIANTS]
_DIVISORS = [f"{variant}_divisor" for variant in VARIANTS]
_POINTS = [f"{variant}_points" for variant in VARIANTS]
_TOLERANCE = 1e-10


class Disagreement(AssertionError):
    pass


def require(condition, complaint):
    if not condition:
        raise Disagreement(complaint)


class Answers:
    def __init__(self, book, dice, tally):
        self.book = book
        self.dice = dice
        self.tally = tally
        self.head = 0
        self.given = []

    def _ask(self, command, **question):
        answer = getattr(self.book, command)(**question)
        self.given.append((command, question, self.head, answer))
        return answer

    def earlier(self, every=False):
        """Ask again what was asked before, as known at that position."""
        past = [each for each in self.given if each[2] < self.head]
        chosen = past if every else self.dice.sample(past, min(1, len(past)))
        for command, question, position, answer in chosen:
            again = getattr(self.book, command)(**question, known_at=f"@{position}")
            require(again.equals(answer), f"At @{position}, {command} {question} has changed.")
            self.tally["checked: an earlier answer"] += 1

    def verify(self):
        """This also proves that the official replay gives every published figure."""
        verdict = self.book.verify()
        require(verdict.ok, f"verify says: {verdict.problem}")
        self.tally["checked: verify"] += 1

    def official(self, books, code):
        series = self.dice.choice(series_of(books.rules(code)))
        shown = self._ask("levels", code=code, currency=series)
        figures = books.official(code)
        _compare(shown, figures, series, f"The official view of {code}")
        for day, status in zip(shown.index.date, shown["status"], strict=True):
            allowed = _statuses(books, code, figures, day, series)
            require(status in allowed, f"{code} is {status} on {day}, and not {allowed}.")
        self.tally["checked: official view"] += 1

    def another(self, books):
        ask = self.dice.choice([self._corrected, self._original, self._state, self._explanation])
        ask(books, self.dice.choice(books.codes))
        self.tally[f"checked: {ask.__name__[1:]}"] += 1

    def _corrected(self, books, code):
        shown = self._ask("levels", code=code, view="corrected")
        _compare(shown, books.corrected(code), "USD", f"The corrected view of {code}")

    def _original(self, books, code):
        shown = self._ask("levels", code=code, view="original")
        figures = dict(sorted(books.original[code].items()))
        _compare(shown, figures, "USD", f"The original view of {code}")

    def _state(self, books, code):
        figures = books.official(code)
        day = self.dice.choice([*figures, *[max(figures)] * len(figures)])
        state = self._ask("state", code=code, date=day)
        held = dict(zip(state["security"], state["index_shares"], strict=True))
        expected = figures[day].index_shares
        require(
            held.keys() == expected.keys()
            and all(isclose(held[name], expected[name], rel_tol=_TOLERANCE) for name in held),
            f"On {day} {code} holds {expected}, not {held}.",
        )

    def _explanation(self, books, code):
        figures = books.official(code)
        day = self.dice.choice(list(figures)[1:])
        steps = self._ask("explain", code=code, date=day)
        *parts, level = steps[_POINTS].fillna(0).to_numpy()
        what = f"The explanation of {code} on {day}"
        require(np.allclose(np.sum(parts, axis=0), level, rtol=1e-12), f"{what} does not add up.")
        require(_are_the_levels(level, figures[day], "USD"), f"{what} ends at {level}.")
        if "rounding" not in books.rules(code, day):
            require("rounding" not in set(steps["step"]), f"{what} has an unexplained rest.")

    def corrected_view_is_that_of_a_fresh_ledger(self, books, db):
        """To the last digit, it is the history of a ledger that was given only the right facts."""
        versions = {code: definitions_of(books.facts, code) for code in books.codes}
        fresh = Product(db, [versions[code][0][1] for code in books.codes])
        facts = [fact for fact in in_force(books.facts).values() if fact.kind != "definitions"]
        fresh.record([fact for fact in facts if fact.owner is None])
        for code in books.codes:
            # A new name and the first policy keep the amendment from being refused.
            policy = versions[code][0][1]["restatement"]
            for day, rules in versions[code][1:]:
                fresh.amend(rules | {"name": str(day), "restatement": policy}, day)
            fresh.record([fact for fact in facts if fact.owner == code])
        for code in books.codes:
            shown = self.book.levels(code, view="corrected")[_LEVELS + _DIVISORS]
            expected = fresh.book.levels(code, end=books.end(code))[_LEVELS + _DIVISORS]
            pd.testing.assert_frame_equal(shown, expected, check_exact=True)
        fresh.close()


def _statuses(books, code, figures, day, series):
    """A day whose levels are the first ones may have been restated in its other figures."""
    if day not in figures:
        return {"withdrawn"}
    if day > books.published[code]:
        return {"provisional"}
    first, now = (
        [each[day].levels[series, variant] for variant in VARIANTS]
        for each in (books.original[code], figures)
    )
    return {"published", "restated"} if _are_close(first, now) else {"restated"}


def _are_the_levels(found, figures, series):
    levels = [figures.levels[series, variant] for variant in VARIANTS]
    if figures.decimals is None:
        return _are_close(found, levels)
    is_rounded = all(isclose(each, round(each, figures.decimals), rel_tol=1e-14) for each in found)
    return is_rounded and _are_close(found, levels, 0.5000001 * 10**-figures.decimals)


def _are_close(found, expected, margin=0):
    pairs = zip(found, expected, strict=True)
    return all(isclose(one, two, rel_tol=_TOLERANCE, abs_tol=margin) for one, two in pairs)


def _compare(shown, figures, series, what):
    shown = shown[shown["status"] != "withdrawn"]
    days = list(shown.index.date)
    require(days == list(figures), f"{what} has the days {days}, not {list(figures)}.")
    for day, found in zip(days, shown[_LEVELS + _DIVISORS].to_numpy().tolist(), strict=True):
        levels = [figures[day].levels[series, variant] for variant in VARIANTS]
        divisors = [figures[day].divisors[series, variant] for variant in VARIANTS]
        require(
            _are_the_levels(found[:3], figures[day], series) and _are_close(found[3:], divisors),
            f"{what} in {series} on {day} is {levels + divisors}, not {found}.",
        )
