import io
import os
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from ledger import Ledger, clock
from ledger.cli import app

WEEK = ["2024-03-04", "2024-03-05", "2024-03-06", "2024-03-07", "2024-03-08"]


class Desk:
    """An index X of 100 shares each of A, B and C, based at 1000 on Monday 4 March 2024."""

    def __init__(self, folder):
        self.folder, self.db = folder, folder / "ledger.db"
        self.book = Ledger(self.db, actor="operator")

    def definition(self, **keys):
        return {"code": "X", "currency": "USD", "base_date": WEEK[0], "base_value": 1000} | keys

    def start(self, closes=None, securities=None, **keys):
        """`closes` has a list for each security, a weekday after another. By default 50, 30, 20."""
        self.book.create(self.definition(**keys))
        self.record(
            securities=securities or "security,country\nA,US\nB,US\nC,US",
            shares=f"date,security,shares\n{WEEK[0]},A,100\n{WEEK[0]},B,100\n{WEEK[0]},C,100",
            rebalances=f"effective_date,security\n{WEEK[0]},A\n{WEEK[0]},B\n{WEEK[0]},C",
        )
        days = max(map(len, (closes or {"": [0]}).values()))
        self.close({"A": [50] * days, "B": [30] * days, "C": [20] * days} | (closes or {}))
        return self.book

    def close(self, closes, first=WEEK[0]):
        rows = [
            (day, name, close)
            for name, values in closes.items()
            for day, close in zip(pd.bdate_range(first, periods=len(values)), values, strict=True)
            if close is not None
        ]
        self.book.record("X", prices=pd.DataFrame(rows, columns=["date", "security", "close"]))

    def record(self, code="X", **tables):
        frames = {kind: pd.read_csv(io.StringIO(text), dtype=str) for kind, text in tables.items()}
        self.book.record(code, **frames)

    def run(self, *words, stdin=None):
        return CliRunner().invoke(app, ["--db", str(self.db), *map(str, words)], input=stdin)


@pytest.fixture
def desk(tmp_path):
    made = Desk(tmp_path)
    with made.book:
        yield made


@pytest.fixture
def today(monkeypatch):
    def set_to(date):
        noon = datetime.fromisoformat(f"{date}T12:00").astimezone().astimezone(UTC)
        monkeypatch.setattr(clock, "now", lambda: noon)

    return set_to


@pytest.fixture
def reference():
    if not (folder := os.environ.get("INDEX_LEDGER_REFERENCE_DATA")):
        pytest.skip("INDEX_LEDGER_REFERENCE_DATA does not name the folder of real data")
    return Path(folder)
