"""`index-ledger serve` itself: starting, several workers, and stopping."""

import os
import shlex
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ledger
from ledger.cli import app
from ledger.server.running import listen
from tests.server.office import WORLD_AT, build_indices
from tests.server.serving import client

COMMAND = (sys.executable, "-c", "from ledger.cli import main; main()", "serve", "--port", "0")


@contextmanager
def started(folder, *options):
    """Gives the process and the address that it prints. Its temporary files go in `folder`."""
    folder.mkdir()
    root = str(Path(ledger.__file__).parents[1])
    environment = os.environ | {"TMPDIR": str(folder), "PYTHONPATH": root}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *map(str, options)], env=environment, **pipes) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.terminate()


def test_sigterm_finishes_the_command_in_hand_and_ends_the_streams(tmp_path):
    db = tmp_path / "ledger.db"
    book = build_indices(db)
    with started(tmp_path / "tmp", "--db", db, "--actor", "stan") as (process, address):
        url, _, token = address.partition("/?token=")
        stan = client(url, token)
        events = {"Accept": "text/event-stream"}
        with (
            stan.stream("GET", "/api/v1/events", headers=events) as stream,
            closing(sqlite3.connect(db)) as other,
            ThreadPoolExecutor(1) as pool,
        ):
            other.execute("BEGIN IMMEDIATE")
            write = pool.submit(stan.post, f"{WORLD_AT}/minute", json={"text": "In hand"})
            stan.post("/api/v1/verify")
            time.sleep(1)
            process.send_signal(signal.SIGTERM)
            assert b"index-created" in stream.read()
            assert not write.done()
            other.rollback()
            assert write.result().status_code == 200
        _, said = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "Traceback" not in said
    assert token not in said
    assert list(book.log().iloc[-1][["actor", "detail"]]) == ["stan", "In hand"]
    assert list((tmp_path / "tmp").iterdir()) == []


def test_workers_start_with_the_key_and_stop_together(closed_office, tmp_path):
    office = closed_office
    options = ("--db", office.db, "--key", office.folder / "service", "--workers", 2)
    with started(tmp_path / "tmp", *options) as (process, address):
        assert "token" not in address
        answer = client(address, office.tokens["operator"]).post(f"{WORLD_AT}/publish")
        assert answer.json()[0]["price_return"] == 1200
        process.send_signal(signal.SIGTERM)
        # The pipes close only when every worker has gone.
        _, said = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "Traceback" not in said


def test_workers_share_the_sessions_and_the_verify(first_office, tmp_path):
    """Two applications on one folder are what two workers are, and each can be asked by name."""
    with first_office.serving(folder=tmp_path) as one, first_office.serving(folder=tmp_path) as two:
        browser = client(one, None)
        browser.post("/sign-in", data={"token": first_office.tokens["auditor"]})
        assert browser.get(f"{two}/api/v1/indices").status_code == 200
        first = client(one, first_office.tokens["auditor"]).post("/api/v1/verify").json()
        second = client(two, first_office.tokens["admin"]).post("/api/v1/verify").json()
        assert (second["started_by"], second["started_at"]) == ("audrey", first["started_at"])


@pytest.fixture(scope="module")
def without_people(tmp_path_factory):
    db = tmp_path_factory.mktemp("plain") / "ledger.db"
    build_indices(db)
    return db


def refusal_of(db, options):
    result = CliRunner().invoke(app, ["serve", "--db", str(db), *shlex.split(options)])
    assert result.exit_code == 1
    return result.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--host 0.0.0.0", "served on loopback only"),
        ("--origin example.com/indices", "Give a --key too"),
        ("--public-url https://example.com/indices", "with no path"),
        ("--max-upload 0", "above 0"),
        ("--oidc-client-id ledger", "needs both"),
        ("--oidc-client-id ledger --oidc-issuer http://example.com", "https address"),
        ("--db no-such.db", "There is no ledger at no-such.db"),
    ],
)
def test_it_refuses_to_start_with_the_cause(without_people, options, words):
    assert words in refusal_of(without_people, options)


def test_a_port_that_is_taken_is_named(without_people):
    with listen("127.0.0.1", 0) as taken:
        port = taken.getsockname()[1]
        assert f"cannot listen on 127.0.0.1, port {port}" in refusal_of(
            without_people, f"--port {port}"
        )


def test_without_the_extra_it_says_what_to_install(without_people, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastapi", None)
    assert "pip install 'index-ledger[server]'" in refusal_of(without_people, "")
