"""Facts of one kind, with each key at its latest value."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from domain.columns import Array, Columns, Packed, row_count, take
from domain.days import BEGINNING, Day, to_date
from domain.kinds import Column, Kind

RETRACT = "retract"


class Batch(NamedTuple):
    """The facts of one event."""

    day: Day
    position: int
    stream: int
    """A place in the list of indices that was asked for."""
    part: str | None
    columns: Columns


def blank(column: Column, rows: int) -> Array:
    """What stands for no value in a column."""
    if column.holds in ("number", "flag"):
        return np.full(rows, np.nan)
    if column.holds in ("security", "date"):
        return np.full(rows, -1 if column.holds == "security" else BEGINNING, dtype=np.int32)
    return np.full(rows, None, dtype=object)


def is_blank(column: Column, values: Array) -> Array:
    if column.holds in ("security", "date"):
        return np.equal(values, -1 if column.holds == "security" else BEGINNING)
    return pd.isna(values)


@dataclass(frozen=True)
class Facts:
    """Rows in order of date, then position. Securities are places in the roster."""

    kind: Kind
    batches: Sequence[Batch]
    """The events that the rows came from."""
    counts: Array
    """How many rows each of them gives."""
    columns: dict[str, Array]

    @classmethod
    def resolve(cls, kind: Kind, batches: Sequence[Batch], retractions: bool = False) -> "Facts":
        """Keep each key's last row. Unless `retractions`, drop the keys that were withdrawn."""
        latest = {(batch.stream, batch.day): batch for batch in batches}
        if kind.whole:
            batches = [
                batch
                for batch in batches
                if latest[batch.stream, batch.day] is batch
                and (retractions or RETRACT not in batch.columns)
            ]
        facts = cls.joined(kind, batches)
        if not kind.whole and len(latest) < len(batches):
            facts = facts.where(facts._is_latest())
        if RETRACT in facts.columns and not retractions:
            facts = facts.where(~facts.retracted)
        return facts

    @classmethod
    def joined(cls, kind: Kind, batches: Sequence[Batch]) -> "Facts":
        """Every row of `batches`, superseded or not."""
        counts = [row_count(batch.columns) for batch in batches]
        tables = list(Packed.runs(batch.columns for batch in batches))
        columns = {}
        for name in set().union(*tables):
            column = kind.by_name.get(name) or Column(name, "flag")
            parts = [
                each[name] if name in each else blank(column, row_count(each)) for each in tables
            ]
            is_own = len(parts) == 1 and type(batches[0].columns) is Packed
            columns[name] = parts[0] if is_own else np.concatenate(parts)
        return cls(kind, batches, np.array(counts, dtype=np.intp), columns)

    def __len__(self) -> int:
        return int(self.starts[-1])

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            self.columns[name] = blank(self.kind.by_name[name], len(self))
        return self.columns[name]

    def where(self, keep: Array) -> "Facts":
        if keep.all():
            return self
        counts = np.bincount(self.batch[keep], minlength=len(self.batches))
        return Facts(self.kind, self.batches, counts, take(self.columns, keep))

    @cached_property
    def starts(self) -> Array:
        """Where each batch's rows start, and where the last one's end."""
        return np.concatenate([[0], self.counts.cumsum()]).astype(np.intp)

    @cached_property
    def batch_days(self) -> Array:
        return np.array([batch.day for batch in self.batches], dtype=np.int32)

    @cached_property
    def batch(self) -> Array:
        return np.repeat(np.arange(len(self.batches)), self.counts)

    @cached_property
    def day(self) -> Array:
        return np.repeat(self.batch_days, self.counts)

    @cached_property
    def position(self) -> Array:
        return self._each_row([batch.position for batch in self.batches], np.int64)

    @cached_property
    def stream(self) -> Array:
        return self._each_row([batch.stream for batch in self.batches], np.intp)

    @cached_property
    def part(self) -> Array:
        return self._each_row([batch.part for batch in self.batches], object)

    @property
    def retracted(self) -> Array:
        marks = self.columns.get(RETRACT)
        return np.zeros(len(self), dtype=bool) if marks is None else marks == 1

    def frame(self, roster: Sequence[str]) -> pd.DataFrame:
        """The rows with dates and identifiers as people write them, and each one's position."""
        names = np.array([*roster, None], dtype=object)
        table: dict[str, Any] = {self.kind.date: as_dates(self.day)}
        for column in self.kind.columns:
            values = self[column.name]
            if column.holds == "security":
                values = names[values]
            table[column.name] = as_dates(values) if column.holds == "date" else values
        return pd.DataFrame({**table, "position": self.position})

    def _each_row(self, values: list[Any], dtype: type) -> Array:
        return np.repeat(np.array(values, dtype=dtype), self.counts)

    def _is_latest(self) -> Array:
        """Only the days with more than one event can hold a superseded row."""
        repeated = pd.Index(self.batch_days).duplicated(keep=False)
        rows = np.flatnonzero(np.repeat(repeated, self.counts))
        keys = [self.stream[rows], self.day[rows], *(self[key][rows] for key in self.kind.keys)]
        latest = np.ones(len(self), dtype=bool)
        latest[rows] = ~pd.Index(key_numbers(keys)).duplicated(keep="last")
        return latest


def key_numbers(keys: Sequence[Array]) -> Array:
    """One integer for each row, equal where all of `keys` are, and in their order."""
    numbers = np.zeros(len(keys[0]), dtype=np.int64)
    if not len(numbers):
        return numbers
    room = 1
    for values in keys:
        places = pd.factorize(values, sort=True)[0] if values.dtype == object else values
        low = int(places.min())
        span = int(places.max()) - low + 1
        if room * span >= 2**62:
            numbers, room = np.unique(numbers, return_inverse=True)[1], len(numbers)
        numbers *= span
        numbers += places
        numbers -= low
        room *= span
    return numbers


def as_dates(days: Array) -> Array:
    """Day numbers as `datetime64[s]`, with NaT for the beginning."""
    dates = days.astype("datetime64[D]").astype("datetime64[s]")
    dates[days <= BEGINNING] = np.datetime64("NaT", "s")
    return dates


def readable(column: Column, cell: Array, roster: Sequence[str]) -> Any:
    """The one value in `cell`, as JSON would hold it."""
    if is_blank(column, cell)[0]:
        return None
    (value,) = cell.tolist()
    if column.holds == "security":
        return roster[value]
    if column.holds == "date":
        return to_date(value).isoformat()
    return bool(value) if column.holds == "flag" else value
