"""Tiny ledgers, told in a line for each fact: its day, its kind, its subject and its cells.

Every story starts from the same index. On Thursday, the base date, A and B each have 100 shares
that close at 50 dollars: a value of 10,000, a level of 1000 and a divisor of 10.
"""

from collections import defaultdict
from datetime import date, timedelta

import pandas as pd

_NAMES = ("Before", "Eve", "Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed")
DAYS = {name: date(2024, 3, 5) + timedelta(n) for n, name in enumerate(_NAMES)}
DEFINITION = {"code": "TINY", "currency": "USD", "base_date": DAYS["Thu"], "base_value": 1000}
_START = """
    Always describe A currency=USD country=US
    Always describe B currency=USD country=US
    Thu close A=50 B=50
    Thu count A shares=100
    Thu count B shares=100
"""
_MEMBERS = "Thu rebalance A\nThu rebalance B"
# By verb: the kind, its date column, and the column that holds the verb. The rest are actions.
_VERBS = {
    "describe": ("securities", "date", None),
    "close": ("prices", "date", None),
    "fx": ("fx", "date", None),
    "count": ("shares", "date", None),
    "tax": ("taxes", "date", None),
    "holiday": ("holidays", "date", None),
    "rebalance": ("rebalances", "effective_date", None),
    **dict.fromkeys(("regular", "special"), ("dividends", "ex_date", "type")),
    **dict.fromkeys(("add", "set", "remove"), ("changes", "effective_date", "change")),
}


def tables(text):
    """DataFrames by kind. A line replaces an earlier one with the same day, verb and subject."""
    rows = {}
    for day, verb, *words in filter(None, map(str.split, text.splitlines())):
        for subject, cells in _subjects(verb, words):
            rows[day, verb, subject] = cells
    found = defaultdict(list)
    for (day, verb, _), cells in rows.items():
        kind, dated, named = _VERBS.get(verb, ("actions", "ex_date", "type"))
        found[kind].append({dated: DAYS.get(day), **cells, **({named: verb} if named else {})})
    return {kind: pd.DataFrame(rows) for kind, rows in found.items()}


def _subjects(verb, words):
    cells = {k: DAYS.get(v, v) for k, v in (word.split("=") for word in words if "=" in word)}
    if verb == "close":
        return [(name, {"security": name, "close": close}) for name, close in cells.items()]
    if verb == "fx":
        return [(k, {"base": k[:3], "quote": k[3:], "rate": rate}) for k, rate in cells.items()]
    if verb == "holiday":
        return [(None, {"reason": "Storm"})]
    return [(words[0], {"country" if verb == "tax" else "security": words[0], **cells})]


class Tiny:
    def __init__(self, book, text, **rules):
        self.book, self.definition = book, DEFINITION | rules
        self.code = book.create(self.definition)
        self.record(_START + text + "\n" + ("" if "Thu rebalance" in text else _MEMBERS))

    def record(self, text):
        self.book.record(self.code, **tables(text))

    def amend(self, day, **rules):
        self.book.amend(self.code, self.definition | rules, effective=DAYS[day], reason="Agreed.")

    def levels(self, variant="price", currency=None):
        """From the day after the base date."""
        return self.book.levels(self.code, currency=currency)[f"{variant}_return"].tolist()[1:]

    def divisors(self, variant="price"):
        return self.book.levels(self.code)[f"{variant}_divisor"].tolist()[1:]

    def members(self, column="index_shares", day=None):
        return self.book.state(self.code, DAYS.get(day)).set_index("security")[column].to_dict()
