"""Small universes for running a rulebook with no ledger."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd

from domain.construction.review import run
from domain.construction.rulebook import UnboundRulebook, bind
from domain.construction.universe import Sitting, Trades, Universe
from domain.days import to_day
from ledger.rulebooks.finding import rules_of

MILLION, BILLION = 1e6, 1e9


def day(text):
    return to_day(date.fromisoformat(text))


SELECTION = day("2024-01-31")
WEEKDAYS = np.array([each for each in range(SELECTION - 400, SELECTION + 1) if (each + 3) % 7 < 5])


def sitting(rows, common=None, volumes=None, history=None, kind="reconstitution", **more):
    """Each security closes at 1, so `shares` is its value. A row may be just that number.

    It trades 1% of its shares daily, unless `volumes` gives a number or its last days' volumes.
    """
    blank = {"close": 1.0, "shares": np.nan, "free_float": 1.0, "foreign_limit": np.nan}
    cells = {
        name: blank | (common or {}) | (row if isinstance(row, dict) else {"shares": row})
        for name, row in sorted(rows.items())
    }
    frame = pd.DataFrame.from_dict(cells, orient="index").astype(dict.fromkeys(blank, float))

    def trades(first):
        volume = np.tile(frame["shares"].to_numpy() / 100, (len(WEEKDAYS), 1))
        for name, given in (volumes or {}).items():
            start = -len(given) if isinstance(given, list) else 0
            volume[start:, frame.index.get_loc(name)] = given
        recent = first <= WEEKDAYS
        value = volume * frame["close"].to_numpy()
        listed = np.full(len(frame), WEEKDAYS[0])
        quoted = ~np.isnan(volume)
        return Trades(WEEKDAYS[recent], quoted[recent], volume[recent], value[recent], listed)

    def past(attribute):
        facts = (history or {}).get(attribute, [])
        table = pd.DataFrame(facts, columns=["security", "day", "value"]).set_index("security")
        return table.assign(day=[day(each) for each in table["day"]])

    more["members"] = frozenset(more.get("members", ()))
    if more.pop("parent", False):
        more["parent_shares"] = (frame["shares"] * frame["free_float"]).to_dict()
    return Sitting(Universe(frame, trades, past), kind, SELECTION, SELECTION + 30, **more)


def own(text, **parameters):
    return bind("mine", UnboundRulebook.read(tomllib.loads(text), "mine"), parameters)


def shipped(name, **parameters):
    return rules_of({"rulebook": name, "parents": "PARENT", **parameters}).rulebook


def chosen(rulebook, sitting):
    return members(run(rulebook, sitting))


def members(outcome):
    return set(outcome.rebalance.index)


def weights(outcome):
    return outcome.candidates["weight"][outcome.candidates["selected"]].to_dict()


def reasons(outcome):
    return outcome.candidates["reason"].to_dict()


def many(prefix, count, row):
    return {f"{prefix}{number:03d}": row for number in range(count)}
