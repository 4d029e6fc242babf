"""A small ledger whose figures can be worked out in the head.

X holds 100 shares each of A and B, which close at 50. Its value is 10,000, its divisor 10 and its
level 1000. Both are American, so 30% of a dividend is withheld. C is listed, and is no member.
"""

import io
import json
import warnings
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from ledger import Ledger
from ledger.cli import app

DAYS = [str(day.date()) for day in pd.bdate_range("2024-03-04", periods=15)]
MON, TUE, WED, THU, FRI, MON2, TUE2, WED2, THU2, FRI2, MON3, *_ = DAYS
LEVELS = ["price_return", "gross_return", "net_return"]
_STARTED = {}
"""SQLite files as `Desk.start` left them, to copy."""


def table(text):
    """Rows are separated by spaces or new lines."""
    return pd.read_csv(io.StringIO("\n".join(text.split())), dtype=str)


def near(expected):
    return pytest.approx(expected, rel=1e-12, nan_ok=True)


def definition(code="X", **keys):
    return {"code": code, "currency": "USD", "base_date": MON, "base_value": 1000} | keys


class Desk:
    def __init__(self, db, folder):
        self.db, self.folder = db, folder
        self.book = Ledger(db, actor="operator")

    def start(self, through=FRI2, securities=None, **keys):
        """Create X, with flat closes through a day. Nothing is published yet."""
        file, key = Path(self.db), repr((through, securities, keys))
        if file.suffix != ".db":
            self._start(through, securities, keys)
        elif key in _STARTED:
            file.write_bytes(_STARTED[key])
        else:
            self._start(through, securities, keys)
            _STARTED[key] = file.read_bytes()
        return self

    def _start(self, through, securities, keys):
        self.book.create(definition(**keys))
        closes = [f"{day},{name},50" for day in DAYS if day <= through for name in "ABC"]
        self.record(
            securities=securities or "security,country A,US B,US C,US",
            prices=" ".join(["date,security,close", *closes]),
            shares=f"date,security,shares {MON},A,100 {MON},B,100 {MON},C,100",
            rebalances=f"effective_date,security {MON},A {MON},B",
        )

    def add_index(self, code, members, **keys):
        rules = definition(code, source="X", **keys)
        self.book.create(rules)
        rows = [f"{rules['base_date']},{name}" for name in members]
        self.record(code, rebalances=" ".join(["effective_date,security", *rows]))

    def record(self, code="X", **tables):
        return self.book.record(code, **{kind: table(text) for kind, text in tables.items()})

    def close(self, security, closes):
        rows = [f"{day},{security},{close}" for day, close in closes.items()]
        self.record(prices=" ".join(["date,security,close", *rows]))

    def trade_at(self, security, close, since, through=FRI2):
        self.close(security, {day: close for day in DAYS if since <= day <= through})

    def publish(self, through=None, code=None):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Published despite")
            return self.book.publish(code, through, accept="Made-up moves.", all=code is None)

    def correct(self, discovered, code="X", notice=None, **given):
        """Tables by kind, among the other arguments of `Ledger.correct`."""
        given = {k: table(v) if isinstance(v, str) and " " in v else v for k, v in given.items()}
        return self.book.correct(
            code, reason="An input was wrong.", discovered=discovered, notice=notice, **given
        )

    def correct_close(self, day, close, discovered, security="A", **how):
        prices = f"date,security,close {day},{security},{close}"
        return self.correct(discovered, prices=prices, **how)

    def revisit(self, id, decision, **how):
        return self.book.correct("X", reason="Overruled.", revisit=id, decision=decision, **how)

    def series(self, first, last, column="price_return", code="X", **how):
        return self.book.levels(code, first, last, **how)[column].tolist()

    def levels(self, day, code="X", **how):
        """Price, gross and net."""
        return self.book.levels(code, day, day, **how)[LEVELS].iloc[0].tolist()

    def holdings(self, day, code="X", **how):
        state = self.book.state(code, day, **how)
        return dict(zip(state["security"], state["index_shares"], strict=True))

    @property
    def head(self):
        return f"@{self.book.log()['position'].max()}"

    def file(self, name, text):
        (self.folder / name).write_text("\n".join(text.split()) + "\n")
        return self.folder / name

    def run(self, *words, status=0, actor="operator"):
        result = CliRunner().invoke(
            app, ["--db", str(self.db), "--actor", actor, *map(str, words)], catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        return result

    def json(self, *words, **how):
        return json.loads(self.run(*words, "--format", "json", **how).stdout)
