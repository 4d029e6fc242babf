"""Edits that go round the triggers of an SQLite file, and what `verify` says of each."""

import hashlib
import sqlite3
from contextlib import closing, contextmanager
from uuid import UUID

import pytest

from domain.events import Event
from ledger.store.snapshots import snapshots
from projections.checkpoints import checksum_of_checkpoint, seal_of
from projections.tables import checkpoints, markets, read_models
from tests.corrections.desk import FRI2, MON2, TUE, TUE2, near

PLACES = {"start": lambda last: 1, "middle": lambda last: last // 2, "end": lambda last: last}
everywhere = pytest.mark.parametrize("place", PLACES)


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
    for name in (*read_models.tables, snapshots.name):
        db.execute(f"DELETE FROM {name}")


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


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE stored_events SET actor = 'nobody'",
        "DELETE FROM stored_events WHERE position = 3",
        "INSERT OR REPLACE INTO stored_events SELECT * FROM stored_events WHERE position = 3",
    ],
)
def test_the_triggers_refuse_an_edit(copy, statement):
    with closing(sqlite3.connect(copy.db)) as db, pytest.raises(sqlite3.Error, match="cannot be"):
        db.execute(statement)


@everywhere
def test_a_changed_event_is_named(copy, story, place):
    position = PLACES[place](story.last)
    with opened(copy) as db:
        (state,) = db.execute(
            f"SELECT state FROM stored_events WHERE position = {position}"
        ).fetchone()
        flipped = state[:-1] + bytes([state[-1] ^ 1])
        db.execute(f"UPDATE stored_events SET state = ? WHERE position = {position}", (flipped,))
    assert f"position {position} does not match its hash" in problem(copy)
    assert f"position {position}" in copy.run("export", copy.folder / "out.jsonl", status=1).stderr


@pytest.mark.parametrize("place", ["middle", "end"])
def test_a_change_to_any_column_of_an_event_is_named(copy, story, place):
    position, sound = PLACES[place](story.last), copy.db.read_bytes()
    with opened(copy) as db:
        row = dict(
            db.execute(f"SELECT * FROM stored_events WHERE position = {position}").fetchone()
        )
    for name in row.keys() - {"position"}:
        for value in ("junk", -7):
            copy.db.write_bytes(sound)
            with opened(copy) as db:
                db.execute(
                    f"UPDATE stored_events SET {name} = ? WHERE position = {position}", (value,)
                )
            assert f"position {position} " in copy.book.verify().problem, (name, value)


@everywhere
def test_a_deleted_event_is_named(copy, story, place):
    position = PLACES[place](story.last)
    with opened(copy) as db:
        db.execute(f"DELETE FROM stored_events WHERE position = {position}")
    said = "its tail was cut" if place == "end" else f"position {position} is missing"
    assert said in problem(copy, "--digest", story.digest)


@everywhere
def test_swapped_events_are_named(copy, story, place):
    first = PLACES[place](story.last - 1)
    with opened(copy) as db:
        for old, new in ((first, 0), (first + 1, first), (0, first + 1)):
            db.execute(f"UPDATE stored_events SET position = {new} WHERE position = {old}")
    assert f"position {first} does not match its hash" in problem(copy)


@everywhere
def test_an_inserted_event_is_named(copy, story, place):
    position = PLACES[place](story.last + 1)
    with opened(copy) as db:
        row = dict(db.execute("SELECT * FROM stored_events WHERE kind = 'prices'").fetchone())
        db.execute(f"UPDATE stored_events SET position = -position WHERE position >= {position}")
        db.execute("UPDATE stored_events SET position = 1 - position WHERE position < 0")
        row |= {"position": position, "originator_version": 999}
        db.execute(
            f"INSERT INTO stored_events VALUES ({', '.join('?' * len(row))})", [*row.values()]
        )
    assert f"position {position} does not match its hash" in problem(copy)


def test_a_cut_tail_shows_only_against_a_digest(copy, story):
    with opened(copy) as db:
        db.execute(f"DELETE FROM stored_events WHERE position > {story.published[1:]}")
        drop_read_models(db)
    assert copy.json("verify")["ok"]
    assert "its tail was cut" in problem(copy, "--digest", story.digest)


def test_a_rewritten_chain_shows_only_against_a_digest(copy, story):
    with opened(copy) as db:
        db.execute("UPDATE stored_events SET actor = 'operator' WHERE actor = 'analyst'")
        rechain(db)
    assert copy.json("verify")["digest"] != story.digest
    assert "was rewritten" in problem(copy, "--digest", story.digest)


def test_a_ledger_that_has_grown_still_extends_its_digest(copy, story):
    copy.publish()
    assert copy.json("verify", "--digest", story.digest)["ok"]
    assert "is not a digest" in copy.run("verify", "--digest", story.digest[:20], status=1).stderr


@pytest.mark.parametrize(
    ("where", "scaled"),
    [
        ("kind = 'prices' AND day = 19787", "close"),
        ("topic = 'levels-published'", "net_return"),
        ("topic = 'levels-restated'", "price_divisor"),
    ],
)
def test_a_forged_figure_fails_even_with_a_sound_chain(copy, where, scaled):
    with opened(copy) as db:
        forge(db, where, scaled)
        rechain(db)
    assert "is not what the events up to position" in problem(copy)


@pytest.mark.parametrize(
    ("where", "fields", "said"),
    [
        ("topic = 'correction-recorded'", {"decision": "none"}, "without a correction"),
        ("topic = 'correction-recorded'", {"parts": ()}, "without a correction"),
        ("topic = 'levels-published'", {"basis": 2}, "as it then stood"),
        ("topic = 'levels-published'", {"columns": {}}, "does not hold the days"),
    ],
)
def test_a_forged_publication_fails_even_with_a_sound_chain(copy, where, fields, said):
    with opened(copy) as db:
        forge(db, where, **fields)
        rechain(db)
    assert said in problem(copy)


def damaged(value):
    if value is None:
        return 1
    if isinstance(value, bytes):
        return value[:-3] + bytes([value[-3] ^ 64]) + value[-2:]
    return value + 1 if isinstance(value, int) else ("1" if value[:1] != "1" else "2") + value[1:]


# These only say when a checkpoint is pruned, or are never read.
UNREAD = {
    markets.name: ("family", "day"),
    checkpoints.name: ("lasting",),
    snapshots.name: ("topic",),
}
READ_MODELS = [
    (table.name, column.name)
    for table in (*read_models.sorted_tables, snapshots)
    for column in table.columns
    if column.name not in UNREAD.get(table.name, ())
]


@pytest.mark.parametrize(("table", "column"), READ_MODELS)
def test_an_edited_read_model_is_named_and_is_not_published(copy, table, column):
    with opened(copy) as db:
        for rowid, value in db.execute(f'SELECT rowid, "{column}" FROM {table}').fetchall():
            db.execute(
                f'UPDATE {table} SET "{column}" = ? WHERE rowid = {rowid}', (damaged(value),)
            )
    assert "Run `rebuild`" in copy.book.verify().problem
    published = copy.publish(code="X")
    assert published[["price_return", "gross_return"]].to_numpy()[0] == near([1000, 1000 / 0.98])


@pytest.mark.parametrize("table", [*read_models.tables, snapshots.name])
def test_a_read_model_with_junk_in_it_changes_no_level_and_rebuild_mends_it(copy, table):
    sound = copy.db.read_bytes()
    for column in (column for name, column in READ_MODELS if name == table):
        copy.db.write_bytes(sound)
        with opened(copy) as db:
            db.execute(f"""UPDATE {table} SET "{column}" = 'junk ' || rowid""")
        assert "Run `rebuild`" in copy.book.verify().problem, column
        assert copy.series(TUE2, FRI2, "gross_return") == near([1000 / 0.98] * 4), column
    copy.run("rebuild")
    assert copy.book.verify().ok


def test_a_checkpoint_that_is_forged_with_its_own_seal_is_not_published(copy, new_desk):
    """The forgery is the true checkpoint of a ledger in which A has 900 shares."""
    other = new_desk("sqlite").start()
    other.record(shares=f"date,security,shares {TUE},A,900")
    other.publish(MON2)
    with opened(copy) as db:
        db.execute("ATTACH ? AS other", (str(other.db),))
        ((position, world, course),) = db.execute(
            f"SELECT DISTINCT position, world, course FROM {checkpoints.name} "
            "WHERE code = 'X' AND day = 19793"
        )
        db.execute(f"DELETE FROM {checkpoints.name}")
        db.execute(f"INSERT OR IGNORE INTO {markets.name} SELECT * FROM other.{markets.name}")
        row = dict(
            db.execute(f"SELECT * FROM other.{checkpoints.name} WHERE day = 19793").fetchone()
        )
        about = (row["day"], "X", "USD", world, course, row["market"])
        row |= {"position": position, "world": world, "course": course}
        row["seal"] = seal_of(*about, state=row["state"])
        with copy.book._reading() as reading:
            read = row | {"family": UUID(row["family"]), "lasting": bool(row["lasting"])}
            row["checksum"] = checksum_of_checkpoint(reading.journal("X"), read)
        db.execute(
            f"INSERT INTO {checkpoints.name} VALUES ({', '.join('?' * len(row))})", [*row.values()]
        )
    assert copy.holdings(TUE2)["A"] == 900
    assert "The checkpoint of X on 2024-03-11 differs" in problem(copy)
    assert copy.publish(code="X")["gross_return"].tolist() == near([1000 / 0.98])


def test_a_ledger_needs_no_read_models(copy, story):
    with opened(copy) as db:
        for name in (*read_models.tables, snapshots.name):
            db.execute(f"DROP TABLE {name}")
    assert copy.book.levels("X").equals(story.desk.book.levels("X"))
    assert copy.json("verify")["digest"] == story.digest
