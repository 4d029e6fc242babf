"""Taking tables into the ledger. `record`, `correct` and reviews all write facts through here."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from domain import kinds
from domain.columns import Array
from domain.days import BEGINNING, iso, to_date
from domain.errors import InputError, PublishedError
from domain.events import (
    FactsRecorded,
    FileRead,
    SecuritiesListed,
    SourceFile,
)
from domain.index import Index
from domain.kinds import CHANGES, HOLIDAYS, KINDS, LEVELS, REBALANCES, Kind
from domain.warning import Remark, warn
from ledger.readers.table import ReadOptions, Table
from ledger.readers.tables import read_tables
from ledger.recording import calendars
from ledger.recording.denominations import with_currencies_settled
from ledger.recording.gaps import warn_of_gaps
from ledger.recording.newcomers import doubts_about
from ledger.recording.news import News, date_spans, news_in
from ledger.recording.postponements import without_postponed
from ledger.recording.reits import with_reits
from ledger.recording.rows import Rows, encode, identifiers_in
from ledger.store.writing import Writing
from projections.facts import RETRACT, is_blank

_COUNTS = ("rows", "recorded", "superseded", "retracted", "skipped", "left_out")
RECEIPT = ("file", "kind", *_COUNTS, "notes")


def record(
    writing: Writing, code: str, tables: Sequence[Table], reason: str | None = None
) -> pd.DataFrame:
    """Record what is new in the tables, and count what became of each one's rows."""
    tables = _without_levels(code, tables)
    index = prepare(writing, code, tables)
    receipts: list[tuple[object, ...]] = []
    for kind, theirs in by_kind(tables):
        news = find_news(writing, index, theirs, tables)
        _refuse_to_undo_corrections(news)
        write_files(writing, index, news)
        write_facts(writing, index, news.rows, reason)
        receipts += _receipts(kind, news)
    return pd.DataFrame(receipts, columns=RECEIPT)


def _without_levels(code: str, tables: Sequence[Table]) -> list[Table]:
    """A folder of facts may have a file of levels beside them, which need not stop the rest."""
    facts = [table for table in tables if table.kind != LEVELS.name]
    if names := [table.name for table in tables if table.kind == LEVELS.name]:
        message = (
            f"{', '.join(names)}: holds index levels, which `record` does not take. Give the file "
            f"to `adopt {code}` or `reconcile {code}`. If these are closes, give --kind prices."
        )
        if not facts:
            raise InputError(message)
        warn(message)
    return facts


def by_kind(tables: Sequence[Table]) -> Iterator[tuple[Kind, list[Table]]]:
    """Holidays first, because `after_close` goes by them."""
    for kind in sorted(KINDS.values(), key=lambda kind: kind is not HOLIDAYS):
        if theirs := [table for table in tables if table.kind == kind.name]:
            yield kind, theirs


def prepare(writing: Writing, code: str, tables: Sequence[Table]) -> Index:
    """Put the tables' securities on the roster, and see that the calendars reach far enough."""
    index = writing.index(code)
    source = writing.index(index.source)
    calendars.keep_ahead(writing, source)
    if new := sorted(identifiers_in(tables).difference(source.roster)):
        for message in doubts_about(new, source.roster, tables):
            warn(message)
        writing.append([SecuritiesListed(index=source.code, securities=tuple(new))])
    return index


def find_news(
    writing: Writing,
    index: Index,
    tables: Sequence[Table],
    together: Sequence[Table] = (),
    proposed: bool = False,
) -> News:
    """What is new in some tables of one kind. `together` are all the tables of the command.

    Rows that were `proposed` have been through here once, when their proposal was made.
    """
    journal = writing.journal(index.code)
    rows = encode(journal, index.code, tables)
    _check_dates(index, rows)
    rows = with_currencies_settled(journal, index, rows, together)
    warn_of_gaps(journal, index, tables)
    news = with_reits(journal, index, rows, news_in(journal, index, rows))
    if rows.kind is REBALANCES:
        news = without_postponed(writing, index, news, rows, proposed)
        _refuse_some_index_shares(index, news.rows)
    return news


def mention_notes(tables: Sequence[Table]) -> None:
    """For a command with no receipt, say what was passed over or guessed at in each table."""
    for table in tables:
        if table.notes:
            warn(Remark(f"{table.name}: {table.notes}."))


def _refuse_some_index_shares(index: Index, rows: Rows) -> None:
    """Members without index shares would get an equal part of a value that has no set size."""
    for start, stop in date_spans(rows["day"]):
        day = int(rows["day"][start])
        lacking = np.isnan(rows["index_shares"][start:stop])
        if not lacking.all() and index.definition_on(day).weighting in ("target", "equal"):
            rows.refuse(
                start + np.flatnonzero(lacking),
                lambda row: (
                    f"{rows.roster[rows['security'][row]]} has no index_shares, though others on "
                    f"{iso(rows['day'][row])} do. Give them to every member or to none."
                ),
            )


def _check_dates(index: Index, rows: Rows) -> None:
    days = rows["day"]
    base = index.base_day
    if rows.kind in (REBALANCES, CHANGES) and index.definition.is_slice:
        raise InputError(
            f"{rows.tables[0].name}: {index.code} is a slice, so it takes its members from its "
            f"parents and has no {rows.kind.name} of its own. Record these for the parent."
        )
    if rows.kind in (REBALANCES, CHANGES):
        rows.refuse(
            np.flatnonzero((days < base) & ~rows[RETRACT]),
            lambda row: (
                f"{iso(days[row])} is before the base date of {index.code}, {iso(base)}. "
                "Date the first members on the base date, and leave out earlier rows."
            ),
        )
    if rows.kind is REBALANCES:
        looked_back = np.maximum(rows["priced_on"], rows["shares_on"])
        rows.refuse(
            np.flatnonzero(looked_back >= days + (days == base)),
            lambda row: (
                f"it is priced or counted on {iso(looked_back[row])}, which has not "
                f"closed when it takes effect at the open of {iso(days[row])}. Give an earlier day."
            ),
        )
    if rows.kind is HOLIDAYS:
        rows.refuse(
            np.flatnonzero((days == base) & (rows["closed"] != 0) & ~rows[RETRACT]),
            lambda row: f"{iso(base)} is the base date of {index.code}, so it cannot be a holiday.",
        )


def _refuse_to_undo_corrections(news: News) -> None:
    if any(batch.part for batch in news.recorded.batches):
        parts = news.replaced_parts()
        news.rows.refuse(
            np.flatnonzero(~pd.isna(parts)),
            lambda row: (
                f"{news.rows.named(row)} was corrected by {parts[row].split('.')[0]}, and "
                "this row says otherwise. Leave the row out, or use `correct` if it is right."
            ),
            PublishedError,
        )


def _owner(index: Index, kind: Kind) -> str:
    return index.source if kind.market else index.code


def _file(table: Table) -> SourceFile:
    return SourceFile(name=table.name, sha256=table.sha256)


def write_files(writing: Writing, index: Index, news: News) -> None:
    """Record how each table that brings news was read."""
    rows = news.rows
    counts = rows.count_by_table()
    writing.append(
        FileRead(
            index=_owner(index, rows.kind),
            file=_file(table),
            kind=table.kind,
            reading=table.reading,
            rows=len(table.rows),
            skipped=max(len(table.rows) - count, 0),
        )
        for table, count in zip(rows.tables, counts, strict=True)
        if count
    )


def write_facts(
    writing: Writing, index: Index, rows: Rows, reason: str | None, part: str | None = None
) -> None:
    """One event for each table and date."""
    files = [_file(table) for table in rows.tables]
    owner = _owner(index, rows.kind)
    if len(files) > 1 and not rows.kind.whole:
        rows = rows.where(rows["table"].argsort(kind="stable"))
    spans = [
        (first + start, first + stop)
        for first, last in ([(0, len(rows))] if rows.kind.whole else date_spans(rows["table"]))
        for start, stop in date_spans(rows["day"][first:last])
    ]
    writing.append(
        FactsRecorded(
            index=owner,
            kind=rows.kind.name,
            date=None if rows["day"][start] == BEGINNING else to_date(rows["day"][start]),
            part=part,
            reason=reason,
            file=files[rows["table"][start]],
            columns=columns,
        )
        for (start, _), columns in zip(spans, _filled(rows, spans), strict=True)
    )


def _filled(rows: Rows, spans: list[tuple[int, int]]) -> Iterator[dict[str, Array]]:
    """For each span of the rows, the columns that have any value in it. The spans leave no gap."""
    if not spans:
        return
    starts = [start for start, _ in spans]
    is_empty = {
        column.name: np.logical_and.reduceat(is_blank(column, rows[column.name]), starts)
        for column in rows.kind.columns
        if column.name in rows.columns
    }
    retracts = np.logical_or.reduceat(rows[RETRACT], starts)
    for place, (start, stop) in enumerate(spans):
        columns = {name: rows[name][start:stop] for name in is_empty if not is_empty[name][place]}
        if retracts[place]:
            columns[RETRACT] = rows[RETRACT][start:stop].astype(float)
        yield columns


def _receipts(kind: Kind, news: News) -> Iterator[tuple[object, ...]]:
    rows = news.rows
    new = rows.count_by_table()
    retracted = rows.count_by_table(rows[RETRACT])
    superseded = rows.count_by_table((news.replaces >= 0) & ~rows[RETRACT])
    for place, table in enumerate(rows.tables):
        size = len(table.rows)
        left_out = table.reading.get("left_out", {})
        changed = (new[place] - retracted[place], superseded[place], retracted[place])
        yield (
            table.name,
            kind.name,
            size,
            *changed,
            max(size - new[place], 0),
            sum(left_out.values()),
            table.notes,
        )


def write_rows(
    writing: Writing, index: Index, kind: kinds.Kind, rows: pd.DataFrame, reason: str
) -> None:
    """As if a user had recorded them."""
    tables = read_tables([], {kind.name: rows}, ReadOptions(), writing.stamp.date())
    record(writing, index.code, tables, reason)
