"""Edits that go round the triggers of an SQLite file, as a failing disk or a forger makes them."""

import hashlib
import sqlite3
from contextlib import closing, contextmanager
from uuid import UUID

from domain.events import Event
from ledger.store.shapes import DISPOSABLE


@contextmanager
def opened(desk):
    with closing(sqlite3.connect(desk.db)) as db, db:
        db.row_factory = sqlite3.Row
        for (name,) in db.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            db.execute(f"DROP TRIGGER {name}")
        yield db


def rechain(db):
    """What a forger who knows the format would do next."""
    previous = "0" * 64
    for row in db.execute("SELECT * FROM stored_events ORDER BY position").fetchall():
        fields = [previous, row["topic"], row["format"], UUID(row["originator_id"])]
        fields += [
            row[n] for n in ("originator_version", "position", "recorded_at", "actor", "login")
        ]
        text = "".join(f"{field}\n" for field in fields)
        previous = hashlib.sha256(text.encode() + row["state"]).hexdigest()
        db.execute(
            "UPDATE stored_events SET hash = ? WHERE position = ?", (previous, row["position"])
        )
    drop_read_models(db)


def drop_read_models(db):
    for table in DISPOSABLE:
        db.execute(f"DELETE FROM {table.name}")


def forge(db, where, scaled=None, **fields):
    """Rewrite the first event that matches: some fields, and one column a tenth higher."""
    row = db.execute(f"SELECT * FROM stored_events WHERE {where} ORDER BY position").fetchone()
    event = Event.from_bytes(row["topic"], row["state"])
    columns = event.columns | ({scaled: event.columns[scaled] * 1.1} if scaled else {})
    forged = event.model_copy(update={"columns": columns} | fields)
    values = (forged.to_bytes(), forged.filing().day, row["position"])
    db.execute("UPDATE stored_events SET state = ?, day = ? WHERE position = ?", values)
    return row["position"]


def problem(desk, *options):
    verdict = desk.json("verify", *options, status=1)
    assert verdict["ok"] is False
    return verdict["problem"]
