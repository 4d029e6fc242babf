"""Between two runs of `verify`, damage to an event stops a command and never becomes a level."""

import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import pytest

from ledger import LedgerWarning, StoreError
from projections.tables import filings
from tests.audit.forging import drop_read_models, opened
from tests.corrections.desk import MON, THU, TUE, WED, near

DIVIDEND = "kind = 'dividends'"


@pytest.fixture
def desk(new_desk):
    """Monday is published. On Tuesday A closes at 52 and B pays 2, and neither is published."""
    desk = new_desk("sqlite").start()
    desk.publish(MON)
    desk.record(
        prices=f"date,security,close {TUE},A,52",
        dividends=f"ex_date,security,amount {TUE},B,2",
    )
    desk.close("C", {THU: 51})
    return desk


def position_of(db, where):
    return db.execute(f"SELECT max(position) FROM stored_events WHERE {where}").fetchone()[0]


def assert_refused(desk, position):
    commands = (
        lambda: desk.book.levels("X"),
        lambda: desk.book.state("X", TUE),
        lambda: desk.book.files("X", TUE, into=desk.folder / "files"),
        desk.publish,
    )
    for command in commands:
        with pytest.raises(StoreError, match=f"position {position} is .*`verify`.*backup"):
            command()


def test_a_close_that_does_not_match_its_hash_stops_whatever_would_deliver_it(desk):
    with opened(desk) as db:
        position = position_of(db, "kind = 'prices' AND day = 19787")
    sound = Path(desk.db).read_bytes()
    Path(desk.db).write_bytes(sound.replace(struct.pack("<d", 52), struct.pack("<d", 54)))
    assert_refused(desk, position)


@pytest.mark.parametrize("has_copy", [True, False])
@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE stored_events SET kind = 'dividendr'",
        "UPDATE stored_events SET day = day + 4096",
        "UPDATE stored_events SET day = day + 1",
        "UPDATE stored_events SET family = upper(family)",
        "UPDATE stored_events SET part = 'C1.1'",
        "UPDATE stored_events SET position = position + 64",
        "DELETE FROM stored_events",
    ],
)
def test_a_dividend_cannot_be_hidden_or_moved(desk, statement, has_copy):
    with opened(desk) as db:
        position = position_of(db, DIVIDEND)
        db.execute(f"{statement} WHERE {DIVIDEND}")
        if not has_copy:
            drop_read_models(db)
    assert_refused(desk, position)


def test_a_restatement_cannot_be_hidden(copy):
    with opened(copy) as db:
        position = position_of(db, "topic = 'levels-restated'")
        db.execute(f"UPDATE stored_events SET since = since + 1024 WHERE position = {position}")
    with pytest.raises(StoreError, match=f"position {position} is damaged"):
        copy.book.levels("X", WED, WED)


def test_an_index_of_the_database_that_has_lost_an_event_is_noticed(desk):
    """Only the entry in the index is changed: there the kind is followed by the family."""
    with opened(desk) as db:
        (family,) = db.execute("SELECT family FROM stored_events").fetchone()
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'events_by_family'"
        (page,) = db.execute(query).fetchone()
        (size,) = db.execute("PRAGMA page_size").fetchone()
    data = bytearray(Path(desk.db).read_bytes())
    start = data.index(f"dividends{family}".encode(), (page - 1) * size, page * size)
    data[start + len("dividend")] ^= 1
    Path(desk.db).write_bytes(data)
    with pytest.raises(StoreError, match="indexes is damaged"):
        desk.publish()


def test_a_false_copy_of_the_filings_hides_nothing(desk):
    """Price: (100 x 52 + 100 x 50) / 10 = 1020. Gross: the dividend takes 2% off the divisor."""
    with opened(desk) as db:
        db.execute(f"DELETE FROM {filings.name} WHERE {DIVIDEND}")
    desk.publish(TUE)
    assert desk.levels(TUE)[:2] == near([1020, 1020 / 0.98])
    assert "Run `rebuild`" in desk.book.verify().problem


def test_a_tail_that_was_cut_off_is_warned_of(desk):
    last = int(desk.head[1:])
    with opened(desk) as db:
        db.execute(f"DELETE FROM stored_events WHERE position = {last}")
    with pytest.warns(LedgerWarning, match=f"ends at position {last - 1}.*seen position {last}"):
        desk.book.levels("X")


def test_a_damaged_stamp_does_not_move_a_moment(desk):
    """With its stamp a century late, the last command would seem not to have been known."""
    last = int(desk.head[1:])
    with opened(desk) as db:
        (stamp,) = db.execute("SELECT max(recorded_at) FROM stored_events").fetchone()
        late = "'21' || substr(recorded_at, 3)"
        db.execute(f"UPDATE stored_events SET recorded_at = {late} WHERE position = {last}")
    with pytest.raises(StoreError, match=f"position {last} is damaged"):
        desk.book.levels("X", known_at=stamp)


def test_verify_warns_of_a_dropped_trigger_and_still_passes(copy):
    assert "trigger" not in copy.run("verify").stderr
    with closing(sqlite3.connect(copy.db)) as db:
        db.execute("DROP TRIGGER no_delete")
    assert "protects them from change: no_delete." in " ".join(copy.run("verify").stderr.split())
