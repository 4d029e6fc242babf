"""A made-up family of three indices, and the commands that an operator would run on it."""

from collections.abc import Iterator
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory

import numpy as np
import pandas as pd

from ledger import Ledger
from scripts.faults.commands import Command, succeed

SOURCE = "ALL"
PUBLISH = ("publish", "--all", "--accept", "The closes are made up")

_DAYS = list(pd.bdate_range("2020-01-01", periods=1000).strftime("%Y-%m-%d"))
_SECURITIES = [f"S{number:03d}" for number in range(300)]
_MEMBERS = {SOURCE: _SECURITIES, "EVEN": _SECURITIES[::2], "FEW": _SECURITIES[:10]}
_DAYS_A_ROUND = 30


class Workload:
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder = folder
        folder.mkdir()
        moves = np.random.default_rng(seed).normal(0, 0.01, (len(_DAYS), len(_SECURITIES)))
        moves[:2] = 0  # The opening is the same for every seed.
        self._closes = pd.DataFrame(100 * np.exp(moves.cumsum(0)), _DAYS, _SECURITIES).round(2)
        self._numbers = count()

    def _file(self, name: str, text: str) -> str:
        path = self.folder / name.format(next(self._numbers))
        path.write_text(text)
        return str(path)

    def _table(self, kind: str, **columns: object) -> str:
        return self._file(kind + "-{}.csv", pd.DataFrame(columns).to_csv(index=False))

    def create(self, code: str) -> Command:
        text = f'code = "{code}"\ncurrency = "USD"\nbase_date = {_DAYS[0]}\nbase_value = 1000\n'
        source = "" if code == SOURCE else f'source = "{SOURCE}"\n'
        return ("create", self._file("index-{}.toml", text + source))

    def opening(self) -> list[Command]:
        """Days 0 and 1 are recorded and published."""
        commands = [self.create(code) for code in _MEMBERS]
        securities = self._table("securities", security=_SECURITIES, country="US")
        shares = self._table("shares", date=_DAYS[0], security=_SECURITIES, shares=10**6)
        commands.append((*self.record(0, 1), securities, shares))
        for code, members in _MEMBERS.items():
            table = self._table("rebalances", effective_date=_DAYS[0], security=members)
            commands.append(("record", code, table))
        return [*commands, PUBLISH]

    def record(self, first: int, last: int) -> Command:
        """Closes and a dividend, so that half a command would give other levels."""
        closes = self._closes.iloc[first : last + 1].to_csv(index_label="date")
        dividend = self._table("dividends", ex_date=_DAYS[last], security=["S002"], amount=0.5)
        return ("record", SOURCE, self._file("prices-{}.csv", closes), dividend)

    def close(self, day: int, security: str, close: float) -> str:
        return self._table("prices", date=_DAYS[day], security=[security], close=close)

    def correct(self, day: int, close: float) -> Command:
        why = ("--reason", "The vendor resent a close", "--discovered", _DAYS[day + 1])
        return ("correct", SOURCE, self.close(day, "S000", close), *why)

    def rounds(self) -> Iterator[Command]:
        for first in count(2, _DAYS_A_ROUND):
            last = first + _DAYS_A_ROUND - 1
            yield from (self.record(first, last), PUBLISH, self.correct(last, 500), ("rebuild",))


@cache
def _opening_export() -> bytes:
    with TemporaryDirectory() as name:
        db, export = f"{name}/opening.db", Path(name, "opening.jsonl")
        for command in (*Workload(Path(name, "files"), 0).opening(), ("export", str(export))):
            succeed(db, command)
        return export.read_bytes()


def opened(db: str) -> str:
    """Every ledger starts from the same opening, which is quicker to restore than to run."""
    with NamedTemporaryFile(buffering=0) as export:
        export.write(_opening_export())
        Ledger(db).restore(export.name)
    return db
