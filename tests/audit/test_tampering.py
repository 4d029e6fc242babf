"""Edits that go round the triggers of an SQLite file, and what `verify` says of each."""

import sqlite3
from contextlib import closing

import pytest

from ledger.store.snapshots import LAYOUT
from tests.audit.forging import drop_read_models, forge, opened, problem, rechain
from tests.corrections.desk import FRI

PLACES = {"start": lambda last: 1, "middle": lambda last: last // 2, "end": lambda last: last}
everywhere = pytest.mark.parametrize("place", PLACES)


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


def test_a_day_that_is_published_twice_fails_even_with_the_same_figures(copy, story):
    """The copy is sound in every other way: its place, its stamp, its basis and its hash."""
    with opened(copy) as db:
        last = dict(db.execute("SELECT * FROM stored_events ORDER BY position DESC").fetchone())
        assert last["topic"] == "levels-published"
        again = last | {name: last[name] + 1 for name in ("position", "originator_version")}
        marks = ", ".join("?" * len(again))
        db.execute(f"INSERT INTO stored_events VALUES ({marks})", [*again.values()])
        forge(db, f"position = {again['position']}", snapshot=None)
        rechain(db)
    assert f"position {story.last + 1} publishes {FRI} a second time" in problem(copy)


def test_a_publication_that_seals_a_false_snapshot_fails_even_when_that_is_gone(copy):
    with opened(copy) as db:
        position = forge(db, "topic = 'levels-published'", snapshot=f"{LAYOUT}:{'0' * 64}")
        rechain(db)
    assert f"position {position} seals a snapshot that the events before it do" in problem(copy)
