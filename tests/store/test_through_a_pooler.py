"""A real PgBouncer that pools by transaction, and so hands a connection from command to command."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from ledger import Ledger, StoreError
from scripts.faults.commands import succeed
from scripts.faults.pooler import program, running_pooler
from tests.recording.pair import LEVELS, opened, prices
from tests.store import story

pytestmark = pytest.mark.skipif(not program(), reason="needs PgBouncer: apt install pgbouncer")


@pytest.fixture(scope="module")
def pooler(server):
    server.execute("CREATE ROLE pooled LOGIN PASSWORD 'secret'")
    with running_pooler(server, {"pooled": "secret"}) as running:
        yield running


@pytest.fixture
def url(server, pooler, request):
    database = request.node.name[:40]
    server.execute(f"CREATE DATABASE {database} OWNER pooled")
    return pooler.url(database, "pooled")


def test_a_whole_evening_gives_the_figures_of_a_file(url, told, tmp_path):
    book = Ledger(url, actor="ann")
    decisions = story.tell(book, Ledger(url, actor="Łucja"), told["sqlite"].export.parent)

    assert decisions == told["sqlite"].decisions
    assert story.answers(book) == told["sqlite"].answers
    for command in (
        ("files", "ALL", "--into", str(tmp_path / "outbox")),
        ("report", "ALL", "--output", str(tmp_path / "report.html")),
        ("rebuild",),
        ("export", str(tmp_path / "evening.jsonl")),
    ):
        succeed(url, command)
    verdict = book.verify()
    assert verdict.ok
    assert Ledger(tmp_path / "copy.db").restore(tmp_path / "evening.jsonl") == verdict.digest
    assert set(book.log()["login"]) == {"pooled"}


def test_writers_queue_and_leave_nothing_on_a_connection(url):
    book = opened(Ledger(url))
    with ThreadPoolExecutor(6) as threads:
        positions = list(threads.map(lambda n: book.minute("PAIR", f"Note {n}"), range(12)))
    book.publish("PAIR", accept="Small")

    assert sorted(positions) == list(range(min(positions), min(positions) + 12))
    assert prices(book) == pytest.approx(LEVELS)
    left = """SELECT (SELECT count(*) FROM pg_prepared_statements),
        (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'),
        current_setting('lock_timeout'), current_setting('transaction_read_only')"""
    # While the first is in its transaction, the second gets the pool's other connection.
    with psycopg.connect(url) as first, psycopg.connect(url) as second:
        for connection in (first, second):
            assert connection.execute(left).fetchone() == (0, 0, "0", "off")


def test_a_schema_in_the_address_is_refused_with_a_remedy(url):
    with pytest.raises(StoreError, match="ALTER ROLE NAME SET search_path"):
        Ledger(f"{url}&options=-csearch_path%3Dother").list()
