"""The files that a fund which tracks an index is sent each day."""

import hashlib
import json
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np
import pandas as pd

from domain.days import END, Day, iso, to_day
from domain.errors import CalculationError, InputError
from domain.index import Index
from domain.kinds import CORPORATE_ACTIONS, DIVIDENDS, REBALANCES
from domain.warning import warn
from ledger.writers.files import write_file
from ledger.writers.frames import csv_text
from projections import views
from projections.answers import register
from projections.figures import DIVISORS
from projections.journal import Journal
from projections.outlook import Standstill, due_on, open_of, turnovers
from projections.reading import Reading
from projections.replay.lanes import Lane
from projections.replay.run import Replay
from projections.shown import levels_shown

MANIFEST = "manifest.json"
_ACTIONS = (
    *("ex_date", "security", "type", "other", "held", "new", "offered", "price"),
    *("amount", "currency"),
)
_PRO_FORMA = (
    *("effective_date", "security", "change", "close", "currency", "fx", "index_shares"),
    *("market_value", "weight"),
)


def contents(reading: Reading, journal: Journal, lane: Lane, day: Day) -> dict[str, bytes]:
    """Each file by name, the manifest last. Nothing in them depends on when they are made."""
    index = journal.family.indices[lane.code]
    next_day = journal.calendar(index).after(day)
    with _replay(reading, journal, lane) as replay:
        levels = _levels(reading, replay, index, day)
        close = views.members(views.replay_to(replay, lane, day))
        ceased = next_day > index.last_day
        opening = close[:0] if ceased else views.members(open_of(replay, lane, next_day))
    pro_forma = _pro_forma(reading, journal, lane, day)
    held = {name for table in (close, opening, pro_forma) for name in table["security"]}
    tables = {
        "levels.csv": levels,
        "close.csv": close,
        "open.csv": opening,
        "actions.csv": _coming_actions(journal, index, day, held),
        "pro-forma.csv": pro_forma,
        "notices.csv": _notices(reading, journal, index, day),
    }
    files = {
        name: csv_text(table).encode(errors="backslashreplace") for name, table in tables.items()
    }
    manifest = {
        "index": index.code,
        "date": iso(day),
        "open_date": None if ceased else iso(next_day),
        "status": levels["status"].iloc[0],
        "position": reading.position,
        "digest": reading.digest(),
        "files": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    if manifest["status"] == "provisional":
        warn(f"{iso(day)} is not published yet, so these files are provisional.")
    return files | {MANIFEST: json.dumps(manifest, indent=2).encode() + b"\n"}


def deliver(files: dict[str, bytes], folder: Path) -> pd.DataFrame:
    """The manifest is removed first and written last, so it only ever describes a whole set."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / MANIFEST).unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{folder}: cannot hold the files ({cause}). Choose another --into."
        ) from None
    for name, data in files.items():
        write_file(folder / name, data)
    rows = [(name, len(data), hashlib.sha256(data).hexdigest()) for name, data in files.items()]
    return pd.DataFrame(rows, columns=["file", "bytes", "sha256"])


def _levels(reading: Reading, replay: Replay, index: Index, day: Day) -> pd.DataFrame:
    parts = []
    for series in index.definition_on(day).series:
        lane = Lane(index.code, series)
        history = levels_shown(reading, lane, views.history(replay, lane, "official", day, day))
        parts.append(history.assign(index=index.code, currency=series))
    table = pd.concat(parts)
    return table[["index", "currency", *table.columns[:-2]]]


def _coming_actions(journal: Journal, index: Index, day: Day, held: set[str]) -> pd.DataFrame:
    hidden = views.course_on(journal, index, END).hidden_on(END)
    actions, dividends = (
        journal.facts(kind, day + 1, END, hidden).frame(journal.roster)
        for kind in (CORPORATE_ACTIONS, DIVIDENDS)
    )
    for row in actions[actions["type"] == "rename"].itertuples():
        held = held | {str(row.other)} if row.security in held else held
    dividends["type"] = [f"{each} dividend" for each in dividends["type"]]
    table = pd.concat([actions, dividends]).reindex(columns=_ACTIONS)
    table = table[table["security"].isin(held) | table["other"].isin(held)]
    return table.sort_values(["ex_date", "security", "type", "other"])


def _replay(
    reading: Reading, journal: Journal, lane: Lane, quiet: bool = False
) -> AbstractContextManager[Replay]:
    """Once an index is published, what its users get rests only on sealed checkpoints."""
    is_published = lane.code in journal.family.source.published
    return reading.replay(journal, sealed_only=is_published, quiet=quiet)


def _pro_forma(reading: Reading, journal: Journal, lane: Lane, day: Day) -> pd.DataFrame:
    """The next rebalance, as the replay would strike it if no close or fixing moved again."""
    index = journal.family.indices[lane.code]
    effective = journal.next_rebalance(index, journal.calendar(index).after(day))
    if effective == END or effective > index.last_day:
        return pd.DataFrame(columns=_PRO_FORMA)
    try:
        with _replay(reading, Standstill(journal, day), lane, quiet=True) as replay:
            table = views.members(open_of(replay, lane, effective, since=day + 1))
        table = table.drop(columns=list(DIVISORS)).set_index("security")
    except CalculationError as error:
        if index.definition.is_slice:
            warn(f"pro-forma.csv is empty, since the next rebalance cannot be struck yet. {error}")
            return pd.DataFrame(columns=_PRO_FORMA)
        warn(f"pro-forma.csv has only the weights and index shares that were recorded. {error}")
        table = _as_recorded(journal, index, effective)
    with _replay(reading, journal, lane, quiet=True) as replay:
        turnover = turnovers(replay, [index], effective)[index.code]
    if index.definition.is_slice:
        # No recorded row says who joins a slice, so the struck rebalance must.
        turnover = turnover._replace(after=frozenset(table.index))
    table = table.reindex(pd.Index(sorted(turnover.before | turnover.after), name="security"))
    joins = table.index.isin(turnover.joins)
    leaves = table.index.isin(turnover.leaves)
    table.loc[leaves, ["index_shares", "market_value", "weight"]] = 0.0
    change = np.select([joins, leaves], ["add", "remove"], "keep")
    table = table.assign(effective_date=iso(effective), change=change)
    return table.reset_index().reindex(columns=_PRO_FORMA)


def _as_recorded(journal: Journal, index: Index, effective: Day) -> pd.DataFrame:
    facts = due_on(journal, REBALANCES, index, effective)
    rows = facts.frame(journal.roster).iloc[facts.starts[-2] :].set_index("security")
    return rows[["index_shares"]].assign(weight=rows["weight"] / rows["weight"].sum())


def _notices(reading: Reading, journal: Journal, index: Index, day: Day) -> pd.DataFrame:
    """Those issued since the previous calculation day, or in effect from this one or the next."""
    calendar = journal.calendar(index)
    notices = register.notices(reading, index.code)
    is_latest = calendar.after(day) > views.last_day(journal, index)
    issued = notices["recorded_at"].astype(str).str[:10]
    recent = (issued > iso(calendar.on_or_before(day - 1))) & (is_latest | (issued <= iso(day)))
    due = [pd.notna(d) and day <= to_day(d) <= calendar.after(day) for d in notices["effective"]]
    return notices[recent | np.array(due, dtype=bool)].drop(columns="actor")
