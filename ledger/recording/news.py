"""Which of a command's rows say something that the ledger does not say yet."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.days import iso
from domain.index import Index
from domain.kinds import DIVIDENDS, PRICES, SECURITIES
from ledger.recording.rows import Rows
from projections.facts import RETRACT, Facts, is_blank, key_numbers
from projections.journal import Journal


@dataclass(frozen=True)
class News:
    """New rows in order of date and key, beside what they replace."""

    rows: Rows
    recorded: Facts
    """The latest row of each key on those dates, withdrawn or not."""
    replaces: Array
    """For each new row, its row in `recorded`, or for a rebalance its batch there, or -1."""

    def where(self, rows: Array) -> "News":
        return News(self.rows.where(rows), self.recorded, self.replaces[rows])

    def old_rows(self, row: int) -> Array:
        """The rows in force that a new row replaces."""
        place = self.replaces[row]
        starts = self.recorded.starts
        if place < 0:
            return np.empty(0, np.intp)
        rows = (
            np.arange(starts[place], starts[place + 1])
            if self.rows.kind.whole
            else np.array([place])
        )
        kept: Array = rows[~self.recorded.retracted[rows]]
        return kept

    def replaced_parts(self) -> Array:
        """For each new row, the part of a correction that it would replace, or None."""
        recorded = self.recorded
        parts = [b.part for b in recorded.batches] if self.rows.kind.whole else recorded.part
        found: Array = np.append(np.array(parts, dtype=object), np.array([None]))[self.replaces]
        return found


def news_in(journal: Journal, index: Index, rows: Rows) -> News:
    recorded = recorded_beside(journal, index, rows)
    if rows.kind is SECURITIES:
        rows = _by_attribute(rows, recorded)
    rows = _once_each(rows)
    news = (_new_dates if rows.kind.whole else _new_keys)(rows, recorded)
    retractions = np.flatnonzero(news.rows[RETRACT])
    news.rows.refuse(
        retractions[news.replaces[retractions] < 0],
        lambda row: f"there is no {news.rows.named(row)} to retract. Check the row against `log`.",
    )
    return news


def recorded_beside(journal: Journal, index: Index, rows: Rows) -> Facts:
    """The latest fact of each key on the dates of some rows, withdrawn or not."""
    days = rows["day"]
    batches = journal.batches(rows.kind, days.min(), days.max(), [index]) if len(rows) else []
    if batches:
        wanted = set(pd.unique(days).tolist())
        batches = [batch for batch in batches if batch.day in wanted]
    return Facts.resolve(rows.kind, batches, retractions=True)


def _by_attribute(rows: Rows, recorded: Facts) -> Rows:
    """A bare row only lists its security. Retracted, it withdraws each attribute of its date."""
    bare = pd.isna(rows["attribute"])
    picked = [np.flatnonzero(~bare)]
    attributes = [rows["attribute"][~bare]]
    for row in np.flatnonzero(bare & rows[RETRACT]):
        theirs = (recorded.day == rows["day"][row]) & (
            recorded["security"] == rows["security"][row]
        )
        attributes.append(
            recorded["attribute"][theirs] if theirs.any() else rows["attribute"][[row]]
        )
        picked.append(np.full(len(attributes[-1]), row))
    rows = rows.where(np.concatenate(picked))
    return replace(rows, columns=rows.columns | {"attribute": np.concatenate(attributes)})


def _differ(one: Array, other: Array) -> Array:
    differ: Array = (one != other) & ~(pd.isna(one) & pd.isna(other))
    return differ


def _ascend(keys: list[Array]) -> bool:
    """Whether each row's numeric keys come strictly after those of the row above."""
    if any(values.dtype == object for values in keys):
        return False
    after = keys[-1][1:] > keys[-1][:-1]
    for values in reversed(keys[:-1]):
        after &= values[1:] == values[:-1]
        after |= values[1:] > values[:-1]
    return bool(after.all())


def _once_each(rows: Rows) -> Rows:
    """In order of date and key. Rows that repeat a key must agree."""
    if _ascend(rows.keys()) and (len(rows.tables) == 1 or not rows.kind.whole):
        return _whole_dates_agree(rows)
    keys = key_numbers(rows.keys())
    order = keys.argsort(kind="stable")
    rows = _whole_dates_agree(rows.where(order))
    keys = keys[order]
    repeats = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    firsts = keys.searchsorted(keys[repeats])
    clash = rows[RETRACT][repeats] != rows[RETRACT][firsts]
    for name in set(rows.kind.values).intersection(rows.columns):
        values = rows[name]
        if rows.kind.by_name[name].kept or rows.kind is PRICES:
            # One file may bring the closes, and another the same closes with volumes.
            given = ~np.isnan(values[repeats]) & np.isnan(values[firsts])
            values[firsts[given]] = values[repeats[given]]
            clash |= ~np.isnan(values[repeats]) & (values[repeats] != values[firsts])
        else:
            clash |= _differ(values[repeats], values[firsts]) & ~rows[RETRACT][repeats]

    def problem(row: int) -> str:
        first = int(keys.searchsorted(keys[row]))
        said = (_said(rows, each) for each in (row, first))
        return (
            f"{rows.named(row)} has {next(said)}, but {rows.place(first)} has {next(said)}. "
            + _remedy_for_two(rows, row)
        )

    rows.refuse(repeats[clash], problem)
    keep = np.ones(len(rows), dtype=bool)
    keep[repeats] = False
    return rows.where(keep)


def _remedy_for_two(rows: Rows, row: int) -> str:
    remedy = "Keep one of the two, or pick rows with --where."
    if rows.kind is DIVIDENDS:
        return f"If both are paid, add their amounts into one row. Otherwise: {remedy}"
    if "type" in rows.kind.keys and rows["type"][row] == "stock_dividend":
        return (
            "If both are issued, add them into one row: 1 for 10 and 2 for 10 are held 10 and "
            f"new 3. Otherwise: {remedy}"
        )
    return remedy


def _said(rows: Rows, row: int) -> str:
    names = (*rows.kind.keys, *rows.kind.values) if rows.kind.whole else rows.kind.values
    cells = ", ".join(f"{name} {value}" for name, value in rows.cells(row, names).items())
    return "a retraction" if rows[RETRACT][row] else cells or "no value"


def date_spans(days: Array) -> list[tuple[int, int]]:
    """Where each date starts and stops, in sorted rows."""
    edges = [0, *(np.flatnonzero(days[1:] != days[:-1]) + 1).tolist(), len(days)]
    return list(pairwise(edges)) if len(days) else []


def _whole_dates_agree(rows: Rows) -> Rows:
    """A date's rows are one membership, so two tables cannot each bring a part of it."""
    for start, stop in date_spans(rows["day"]) if rows.kind.whole else ():
        tables = rows["table"][start:stop]
        securities = rows["security"][start:stop]
        memberships = {
            np.unique(securities[tables == each]).tobytes() for each in np.unique(tables)
        }
        if len(memberships) > 1 or len(np.unique(rows[RETRACT][start:stop])) > 1:
            rows.refuse(
                np.array([start]),
                lambda row: (
                    f"the rebalance of {iso(rows['day'][row])} is given in two different ways. "
                    "Give its whole membership in one table, or only retract it."
                ),
            )
    return rows


def rows_replaced(rows: Rows, recorded: Facts) -> Array:
    """For each row, the place in `recorded` of the fact with the same key, or -1."""
    old_keys = [recorded.day, *(recorded[name] for name in rows.kind.keys)]
    keys = key_numbers([np.concatenate(pair) for pair in zip(old_keys, rows.keys(), strict=True)])
    return pd.Index(keys[: len(recorded)]).get_indexer(pd.Index(keys[len(recorded) :]))


def _new_keys(rows: Rows, recorded: Facts) -> News:
    replaces = np.broadcast_to(np.intp(-1), len(rows))
    if not len(recorded):
        return News(rows, recorded, replaces)
    replaces = rows_replaced(rows, recorded)
    in_force = (replaces >= 0) & ~recorded.retracted[replaces]
    columns = dict(rows.columns)
    changed = ~in_force
    for name in rows.kind.values:
        if name in rows.columns or name in recorded.columns:
            old = recorded[name][replaces]
            column = rows.kind.by_name[name]
            if column.kept:
                absent = np.array([name not in table.rows for table in rows.tables])[rows["table"]]
                columns[name] = np.where(
                    absent & in_force & is_blank(column, rows[name]), old, rows[name]
                )
            elif rows.kind is PRICES:
                # A volume with no close beside it leaves the recorded close in place.
                columns[name] = np.where(
                    in_force & np.isnan(rows[name]) & ~rows[RETRACT], old, rows[name]
                )
            changed |= _differ(columns.get(name, rows[name]), old)
    new = np.where(rows[RETRACT], in_force | (replaces < 0), changed)
    return News(replace(rows, columns=columns), recorded, replaces).where(new)


def _new_dates(rows: Rows, recorded: Facts) -> News:
    batch_of = {batch.day: place for place, batch in enumerate(recorded.batches)}
    replaces = np.full(len(rows), -1)
    new = np.ones(len(rows), dtype=bool)
    for start, stop in date_spans(rows["day"]):
        if (place := batch_of.get(rows["day"][start])) is not None:
            replaces[start:stop] = place
            old = slice(*recorded.starts[place : place + 2])
            withdrawn = RETRACT in recorded.batches[place].columns
            if rows[RETRACT][start] or withdrawn:
                new[start:stop] = rows[RETRACT][start] != withdrawn
            else:
                new[start:stop] = not lists_the_same(rows, slice(start, stop), recorded, old)
    return News(rows, recorded, replaces).where(new)


def lists_the_same(rows: Rows, new: slice, recorded: Facts, old: slice) -> bool:
    """Whether two rebalances agree in every cell."""
    cells = ((rows[name][new], recorded[name][old]) for name in rows.kind.by_name)
    same_size = new.stop - new.start == old.stop - old.start
    return bool(same_size) and not any(_differ(*pair).any() for pair in cells)
