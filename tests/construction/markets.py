"""A tiny ledger whose securities close at 10 every weekday of 2024 unless a test says otherwise."""

import pandas as pd

from ledger import Ledger

BASE = "2024-01-02"

QUARTERLY = """
[schedule]
reviews = [{ months = [3, 6, 9, 12] }]
effective = { nth = 3, weekday = "monday" }
selection = { nth = 1, weekday = "friday" }
notice = { business_days = 5 }
"""
"""In March it selects on the 1st, and takes effect on the 18th."""


class Market:
    def __init__(self, folder, shares, last="2024-06-28", **attributes):
        self.folder, self.book = folder, Ledger(folder / "ledger.db")
        self.book.create({"code": "ALL", "currency": "USD", "base_date": BASE, "base_value": 100})
        names, days = list(shares), pd.bdate_range(BASE, last)
        closes = pd.MultiIndex.from_product([days, names], names=["date", "security"]).to_frame(
            False
        )
        self.book.record(
            "ALL",
            securities=pd.DataFrame({"security": names, "country": "US", **attributes}),
            prices=closes.assign(close=10.0, volume=100.0),
            shares=pd.DataFrame({"date": BASE, "security": names, "shares": shares.values()}),
            rebalances=pd.DataFrame({"effective_date": BASE, "security": names}),
        )

    def index(self, rulebook, code="X", **construction):
        """`rulebook` is a shipped name, or the text of one."""
        if "=" in rulebook:
            (self.folder / f"{code}.toml").write_text(rulebook)
            rulebook = str(self.folder / f"{code}.toml")
        about = {
            "code": code,
            "currency": "USD",
            "base_date": BASE,
            "base_value": 100,
            "source": "ALL",
        }
        self.book.create(about | {"construction": {"rulebook": rulebook, **construction}})
        return self.book

    def tell(self, kind, code="ALL", **cells):
        self.book.record(code, **{kind: pd.DataFrame([cells])})

    def closes(self, security, first, close, last="2024-06-28"):
        rows = {"date": pd.bdate_range(first, last), "security": security, "close": close}
        # A close of zero stands for a security that has stopped trading.
        self.book.record("ALL", prices=pd.DataFrame(rows | {"retract": close == 0}))

    def held(self, day, code="X", column="index_shares"):
        state = self.book.state(code, day).reset_index()
        return dict(zip(state["security"], state[column], strict=True))

    def position(self):
        with self.book._reading() as reading:
            return reading.position


def selected(table):
    return set(table["security"][table["selected"]])


def changes(table):
    days = table["effective_date"].dt.strftime("%m-%d")
    return list(zip(days, table["change"], table["security"], strict=True))
