"""Trying rules out, with nothing recorded."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from domain.days import END, Day, to_day
from domain.errors import InputError
from ledger.api.analysing import Analysing
from ledger.api.base import Base
from ledger.api.calculating import Calculating
from ledger.arguments import FilePath, Moment, When, day_or
from ledger.commands.backtest import running
from ledger.recording.definitions import read_definition
from ledger.store.sqlite import SQLite
from ledger.store.writing import Writing
from projections.answers.turnover import yearly_turnover

Given = FilePath | Mapping[str, Any]

_ACTOR = "backtest"


class Backtesting(Base):
    def backtest(
        self,
        *definitions: Given | Sequence[Given],
        set: Mapping[str, Any] | None = None,
        end: When | None = None,
        summary: bool = False,
        known_at: Moment | None = None,
        on_levels: Callable[[pd.DataFrame], None] | None = None,
    ) -> pd.DataFrame:
        """Run definitions on their sources' facts, and give the levels with a column `index`.

        Nothing is recorded, and the ledger is only read. `set` changes keys in every definition,
        as in {"count": 30} or {"rounding.level": 2}. With `summary`, the result is instead each
        index's `performance` and its yearly `turnover`, and `on_levels` is given the levels.
        """
        drafts = [read_definition(each, set) for each in _each_of(definitions)]
        if not drafts:
            raise InputError("There is nothing to back-test. Give one definition or more.")
        last = day_or(end, "--to", END)
        with _temporary_ledger() as database:
            with database.writing(creates=True) as (connection, has_read_models):
                writing = Writing(connection, has_read_models, _ACTOR, _ACTOR)
                with self._reading(known_at) as reading:
                    candidates = running.candidates_of(reading, drafts, last)
                    running.prepare(reading, writing, candidates, last)
                running.review(writing, candidates, last)
            results = _Results(database.address, actor=_ACTOR)
            codes = [each.code for each in candidates]
            levels = results.levels(codes).assign(status="back-tested")
            if on_levels:
                on_levels(levels)
            return results.summary(codes) if summary else levels


class _Results(Calculating, Analysing):
    """The temporary ledger answers as any other does."""

    def summary(self, codes: list[str]) -> pd.DataFrame:
        """The rows of one period stand together, so that the indices can be compared."""
        tables = {code: self._summary_of(code) for code in codes}
        table = pd.concat(tables, names=["index"]).reset_index("index")
        periods = max((each["period"] for each in tables.values()), key=len)
        order = {period: place for place, period in enumerate(periods)}
        table = table.sort_values("period", key=lambda column: column.map(order), kind="stable")
        return table.reset_index(drop=True)

    def _summary_of(self, code: str) -> pd.DataFrame:
        table = self.performance(code)
        first: Day = to_day(table["start"].min())
        last: Day = to_day(table["end"].max())
        return table.assign(turnover=yearly_turnover(self.turnover(code), first, last))


def _each_of(definitions: Sequence[Given | Sequence[Given]]) -> Iterator[Any]:
    for each in definitions:
        yield from each if isinstance(each, list | tuple) else [each]


@contextmanager
def _temporary_ledger() -> Iterator[SQLite]:
    with TemporaryDirectory(prefix="index-ledger-") as folder:
        yield SQLite(Path(folder) / "backtest.db", name=f"The back-test's copy in {folder}")
