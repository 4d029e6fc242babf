"""SQLite and PostgreSQL keep the same promises, and give the same digits."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import psycopg
import pytest
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from sqlalchemy import func, select, update

from domain.events import stream_id
from ledger import InputError, Ledger, LedgerError, LedgerWarning, NotFoundError, StoreError, clock
from ledger.store import postgres, sqlite
from ledger.store.addresses import database_at
from ledger.store.application import DISPOSABLE
from ledger.store.database import APPEND_ONLY
from projections.tables import events, levels
from scripts.faults.commands import run
from tests.store import story
from tests.store.story import ACCEPT, DAYS, definition, one_index

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")


def test_one_story_gives_the_same_digits_on_both_stores(told):
    assert told["postgres"].decisions == [
        *("restate", "forward", "forward", "forward"),
        *("next-review", "none", "restate", "restate"),
    ]
    assert told["postgres"].answers == told["sqlite"].answers
    assert [Ledger(each.db).verify().problem for each in told.values()] == [None, None]


@pytest.mark.parametrize(("origin", "target"), [("sqlite", "postgres"), ("postgres", "sqlite")])
def test_an_export_restores_into_the_other_store(told, new_store, origin, target):
    original, copy = told[origin], Ledger(new_store(target))
    assert copy.restore(original.export) == original.digest
    assert copy.rebuild()["rebuilt"].all()
    assert copy.verify(original.digest).problem is None
    assert story.answers(copy) == original.answers


def test_no_numpy_value_reaches_sqlite(told):
    """It takes a numpy integer for a blob, which is greater than every number."""
    assert told["sqlite"].parameter_types <= {int, str, memoryview, type(None)}
    assert int in told["sqlite"].parameter_types


def test_more_events_than_a_statement_has_parameters(book):
    """PostgreSQL takes 65,535, and 5,000 events of 15 columns would be 75,000."""
    book.create(definition())
    days = np.datetime64("2000-01-03") + np.arange(5000)
    table = story.closes(0, 0).iloc[[0] * len(days)].assign(date=days)
    book.record("ALL", prices=table)
    assert len(book.log(kind="prices").query("event == 'facts-recorded'")) == len(days)


def test_events_cannot_be_changed_or_deleted(book, store):
    book.create(definition())
    digest = book.verify().digest
    wholesale = (
        "TRUNCATE stored_events"
        if "://" in store
        else "INSERT OR REPLACE INTO stored_events SELECT * FROM stored_events"
    )
    for statement in (
        "UPDATE stored_events SET actor = 'eve'",
        "DELETE FROM stored_events WHERE position = 1",
        "DELETE FROM stored_events",
        wholesale,
    ):
        with pytest.raises(StoreError, match=APPEND_ONLY), database_at(store).writing() as (sql, _):
            sql.exec_driver_sql(statement)
    assert book.verify(digest).ok


def test_only_create_and_restore_make_a_ledger(store, tmp_path):
    for command in (["list"], ["levels", "ALL"], ["verify"], ["rebuild"], ["publish", "--all"]):
        run(store, command).require_refusal("There is no ledger at")
    assert list(tmp_path.iterdir()) == []


def test_a_refused_first_create_leaves_nothing(book, tmp_path):
    with pytest.raises(InputError, match="MISSING"):
        book.create(definition(source="MISSING"))
    with pytest.raises(NotFoundError, match="There is no ledger"):
        book.list()
    assert list(tmp_path.iterdir()) == []


def test_first_creates_at_once_all_arrive_beside_refused_ones(book):
    drafts = [definition(f"X{n}", **({"source": "MISSING"} if n % 2 else {})) for n in range(8)]
    with ThreadPoolExecutor(len(drafts)) as pool:
        errors = [each.exception() for each in [pool.submit(book.create, d) for d in drafts]]
    assert [type(error) for error in errors] == [type(None), InputError] * 4
    assert list(book.list()["code"]) == ["X0", "X2", "X4", "X6"]


def test_a_reader_neither_waits_for_a_writer_nor_sees_it(book, store):
    one_index(book)
    before = book.verify().digest
    with book._reading() as early:
        book.publish("ALL", DAYS[3], accept=ACCEPT)
        assert early.connection.scalar(select(func.max(events.c.position))) == early.position
    with database_at(store).writing():
        assert book.verify(before).ok


def test_a_writer_that_waits_too_long_is_told_so(book, store, monkeypatch):
    book.create(definition())
    for module in (sqlite, postgres):
        monkeypatch.setattr(module, "LOCK_WAIT_SECONDS", 0.05)
    with database_at(store).writing(), pytest.raises(StoreError, match=r"Let (it|that) finish"):
        book.create(definition("LATE"))


def test_a_refusal_leaves_no_gap_in_the_positions(book):
    one_index(book).publish("ALL", DAYS[3], accept=ACCEPT)
    with pytest.raises(LedgerError, match="published"):
        book.record("ALL", prices=story.closes(2, 2).assign(close=1.0))
    book.record("ALL", prices=story.closes(9, 9).assign(close=1.0), dry_run=True)
    book.publish("ALL", DAYS[4], accept=ACCEPT)
    positions = list(book.log()["position"])
    assert positions == list(range(1, len(positions) + 1))


def test_read_models_that_were_dropped_are_not_missed(book, store):
    expected = one_index(book).levels("ALL")
    with database_at(store).writing() as (sql, _):
        for table in DISPOSABLE:
            table.drop(sql)
    assert book.levels("ALL").equals(expected)
    assert book.verify().ok
    assert book.rebuild()["rebuilt"].all()


@pytest.mark.parametrize("misfiled", [{"family": stream_id("OTHER")}, {"code": "LATER"}])
def test_verify_finds_a_read_model_that_no_replay_would_meet(book, store, misfiled):
    one_index(book).rebuild()
    book.create(definition("LATER", source="ALL"))
    with database_at(store).writing() as (sql, _):
        sql.execute(update(levels).values(misfiled))
    assert "an index that its source did not have" in book.verify().problem


def test_odd_filters_find_nothing_or_are_refused_plainly(book):
    book.create(definition())
    assert book.log(since=f"@{10**30}").empty
    assert len(book.list(known_at=10**30)) == 1
    with pytest.raises(LedgerError, match=r"no correction|NUL"):
        book.approve("C\0")


def test_a_clock_that_steps_back_changes_no_order(book, monkeypatch):
    book.create(definition())
    yesterday = clock.now() - timedelta(days=1)
    monkeypatch.setattr(clock, "now", lambda: yesterday)
    with pytest.warns(LedgerWarning, match="Check the clock"):
        book.create(definition("NEXT"))
    stamps = book.log(kind="index-created")["recorded_at"]
    assert stamps.iloc[0] < stamps.iloc[1]
    assert book.verify().ok


@pytest.mark.parametrize("step", ["__exit__", "_exit_gen"])
def test_ctrl_c_inside_the_driver_is_still_ctrl_c(new_store, monkeypatch, step):
    def interrupt(*_):
        raise KeyboardInterrupt

    book = story.one_index(Ledger(new_store("postgres")))
    digest = book.verify().digest
    with monkeypatch.context() as patched:
        patched.setattr(psycopg.Pipeline, step, interrupt)
        with pytest.raises(KeyboardInterrupt):
            book.record("ALL", prices=story.closes(0, 1).assign(close=1))
    assert book.verify().digest == digest
    monkeypatch.setattr("ledger.store.postgres.LOCK_WAIT_SECONDS", 5)
    book.minute("ALL", "The write lock was let go")


def test_a_refusal_stays_one_while_the_caller_handles_its_own_ctrl_c(book):
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        with pytest.raises(LedgerError, match="There is no ledger"):
            book.list()


def test_the_callers_own_eventsourcing_transaction_is_left_alone(book):
    with SQLAlchemyDatastore(url="sqlite:///:memory:").transaction(commit=False):
        book.create(definition())
    assert list(book.list()["code"]) == ["ALL"]


def test_eventsourcing_variables_change_nothing(new_store, tmp_path):
    stray = {
        "PERSISTENCE_MODULE": "eventsourcing.popo",
        "SQLALCHEMY_URL": f"sqlite:///{tmp_path}/elsewhere.db",
        "SQLALCHEMY_SCHEMA": "elsewhere",
        "CIPHER_TOPIC": "missing:Cipher",
        "CIPHER_KEY": "key",
        "COMPRESSOR_TOPIC": "zlib",
        "MAPPER_TOPIC": "missing:Mapper",
        "TRANSCODER_TOPIC": "missing:Transcoder",
        "AGGREGATE_CACHE_MAXSIZE": "many",
        "IS_SNAPSHOTTING_ENABLED": "perhaps",
    }
    stray |= {f"INDEXAPPLICATION_{name}": value for name, value in stray.items()}
    stores = [new_store("sqlite"), new_store("postgres")]
    script = f"from ledger import Ledger\nfor db in {stores}: Ledger(db).create({definition()})"
    subprocess.run([sys.executable, "-c", script], env=os.environ | stray, check=True)
    assert [Ledger(db).verify().problem for db in stores] == [None, None]
    assert [path.name for path in tmp_path.iterdir()] == ["ledger-1.db"]
