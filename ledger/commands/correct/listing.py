"""The old and new values of corrected facts, as the record of a correction lists them."""

from collections.abc import Iterator
from typing import Any

from domain.corrections import Change
from domain.definition import Definition
from ledger.recording.news import News, date_spans
from ledger.recording.rows import Rows
from projections.facts import RETRACT, Facts, readable


def changed_facts(news: News, part: str | None) -> Iterator[Change]:
    """A rebalance is listed by the members that differ."""
    rows = news.rows
    kind = news.rows.kind
    spans = date_spans(rows["day"]) if kind.whole else ((row, row + 1) for row in range(len(rows)))
    for start, stop in spans:
        old = dict(_entry(news, news.recorded, row) for row in news.old_rows(start))
        new = dict(_entry(news, rows, row) for row in range(start, stop) if not rows[RETRACT][row])
        for name in sorted(old.keys() | new.keys()):
            if old.get(name) != new.get(name):
                key = rows.key(start) | ({"security": name} if kind.whole else {})
                yield Change(
                    kind=kind.name, key=key, old=old.get(name), new=new.get(name), part=part
                )


def _entry(news: News, table: Rows | Facts, row: int) -> tuple[str, dict[str, Any]]:
    kind = news.rows.kind
    roster = news.rows.roster
    cells = {n: readable(kind.by_name[n], table[n][row : row + 1], roster) for n in kind.values}
    name = roster[int(table["security"][row])] if kind.whole else ""
    return name, {column: value for column, value in cells.items() if value is not None}


def changed_definition(before: Definition, after: Definition, part: str | None) -> Change:
    old, new = (each.model_dump(mode="json") for each in (before, after))
    keys = [key for key in old | new if new.get(key) != old.get(key)]
    return Change(
        kind="definition",
        key={"index": before.code},
        old={key: old.get(key) for key in keys},
        new={key: new.get(key) for key in keys},
        part=part,
    )
