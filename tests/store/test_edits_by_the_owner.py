"""What the owner of the database may do to its tables by hand."""

import sqlite3
from contextlib import closing

import psycopg
import pytest

from ledger import Ledger, StoreError
from projections.tables import checkpoints, filings, markets
from tests.store import story
from tests.store.story import ACCEPT, DAYS

CHECKPOINTS = checkpoints.name
AS_TEXT = ", ".join(f"{name} text" for name in checkpoints.c.keys())  # noqa: SIM118


def published(address):
    book = story.one_index(Ledger(address))
    book.publish("ALL", DAYS[4], accept=ACCEPT)
    return book


def execute(address, script):
    if address.startswith("postgresql"):
        with psycopg.connect(address) as connection:
            connection.execute(script)
    else:
        with closing(sqlite3.connect(address)) as connection:
            connection.executescript(script)


def test_an_event_that_is_deleted_from_every_table_stops_a_publication(store):
    book = published(store)
    (position,) = book.log(kind="prices", start=DAYS[6], end=DAYS[6])["position"]
    is_postgres = store.startswith("postgresql")
    execute(store, f"DROP TRIGGER {'append_only ON stored_events' if is_postgres else 'no_delete'}")
    # The publication would not read the event after it, whose link is broken.
    for table in ("stored_events", filings.name):
        execute(store, f"DELETE FROM {table} WHERE position = {position}")
    with pytest.raises(StoreError, match=f"position {position} is missing"):
        book.publish("ALL", DAYS[6], accept=ACCEPT)


@pytest.mark.parametrize(
    ("kind", "script"),
    [
        ("postgres", f"ALTER TABLE {markets.name} RENAME TO put_aside"),
        ("postgres", f"DROP TABLE {CHECKPOINTS}; CREATE VIEW {CHECKPOINTS} AS SELECT 1 AS day"),
        (
            "postgres",
            f"DELETE FROM {filings.name}; ALTER TABLE {filings.name} ALTER day SET NOT NULL",
        ),
        (
            "sqlite",
            f"ALTER TABLE {CHECKPOINTS} RENAME TO old; CREATE TABLE {CHECKPOINTS} ({AS_TEXT}); "
            f"INSERT INTO {CHECKPOINTS} SELECT * FROM old",
        ),
        ("sqlite", f"DROP TABLE {CHECKPOINTS}; CREATE TABLE {CHECKPOINTS.upper()} (day)"),
    ],
    ids=["renamed", "a view", "a value required", "columns of text", "in capitals"],
)
def test_an_altered_read_model_stops_neither_the_close_nor_rebuild(new_store, kind, script):
    address = new_store(kind)
    book = published(address)
    levels = book.levels("ALL")["price_return"].tolist()
    execute(address, script)
    book.publish("ALL", DAYS[6], accept=ACCEPT)
    assert book.levels("ALL")["price_return"].tolist() == levels
    book.rebuild()
    assert book.verify().ok


def test_a_trigger_on_a_read_model_calls_for_rebuild_before_a_backup(new_store):
    address = new_store("sqlite")
    book = published(address)
    refuse = "BEGIN SELECT RAISE(ABORT, 'no'); END"
    execute(address, f"CREATE TRIGGER own BEFORE INSERT ON {CHECKPOINTS} {refuse}")
    with pytest.raises(StoreError, match="Run `rebuild`"):
        book.publish("ALL", DAYS[6], accept=ACCEPT)
    book.rebuild()
    assert book.publish("ALL", DAYS[6], accept=ACCEPT)["days"].tolist() == [2]


def test_rebuild_leaves_a_users_view_and_says_that_it_is_in_the_way(new_store):
    address = new_store("postgres")
    book = published(address)
    execute(address, f"CREATE VIEW own AS SELECT code FROM {CHECKPOINTS}")
    execute(address, f"ALTER TABLE {CHECKPOINTS} DROP COLUMN state")
    with pytest.raises(StoreError, match="Drop the view"):
        book.rebuild()


def test_a_last_event_whose_time_is_no_text_is_named(new_store):
    address = new_store("sqlite")
    book = published(address)
    last = book.verify().events
    execute(address, "DROP TRIGGER no_update")
    execute(address, f"UPDATE stored_events SET recorded_at = x'00' WHERE position = {last}")
    with pytest.raises(StoreError, match=f"position {last} is damaged"):
        book.levels("ALL", known_at="2200-01-01")
