"""Warnings, remedies and imports, as a program meets them."""

import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pandas as pd
import pytest

from ledger import InputError, Ledger, LedgerWarning, NotFoundError
from ledger.api.spelling import respelled

RULES = {"code": "X", "currency": "USD", "base_date": "2024-03-04", "base_value": 1000}


@pytest.fixture
def db(tmp_path):
    Ledger(tmp_path / "x.db").create(RULES | {"weighting": "equal", "variants": ["price"]})
    return tmp_path / "x.db"


def test_a_warning_points_at_the_callers_line_even_if_the_command_then_refuses(db):
    with pytest.warns(LedgerWarning, match="@99 is still to come") as given:  # noqa: SIM117
        with pytest.raises(NotFoundError):
            Ledger(db).levels("Y", known_at="@99")
    assert [each.filename for each in given] == [__file__]


def test_two_commands_at_once_each_hear_only_their_own_warnings(db):
    both_are_running = Barrier(2, timeout=60)

    def ask(position):
        heard = []

        def hear(message):
            both_are_running.wait()
            heard.append(message)

        Ledger(db, on_warning=hear).levels("X", known_at=position)
        return heard

    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(2) as pool:
        first, second = pool.map(ask, ("@98", "@99"))
    assert [message[:3] for message in first] == ["@98", "X h"]
    assert [message[:3] for message in second] == ["@99", "X h"]


def test_raising_the_format_is_logged_and_stops_no_strict_program(db, caplog):
    book = Ledger(db)
    closes = pd.DataFrame({"date": ["2024-03-04"], "A": [10.0]})
    members = pd.DataFrame({"effective_date": ["2024-03-04"], "security": ["A"]})
    with warnings.catch_warnings(action="error"):
        book.record("X", prices=closes, rebalances=members)
        assert not caplog.text
        book.publish("X")
    assert "has put the ledger in format 2" in caplog.text


def test_a_refusal_says_how_python_spells_its_options(db):
    with pytest.raises(InputError) as refusal:
        Ledger(db).levels("X", "2024-03-05", "2024-03-04")
    assert str(refusal.value).startswith("--from 2024-03-05 is after --to 2024-03-04")
    assert refusal.value.__notes__ == ["In Python, --from is `start`, --to is `end`."]


def test_only_known_options_are_respelled():
    message = "Give --known-at or --from, and not a--to or --other."
    known = {"known_at", "from", "to"}
    assert (
        respelled(message, "http", known) == "Give `known_at` or `from`, and not a--to or --other."
    )


@pytest.mark.parametrize("name", ["domain", "projections"])
def test_a_users_file_that_hides_one_of_our_packages_is_named(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("mine = True\n")
    (tmp_path / "script.py").write_text("import ledger\n")
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert f"ImportError: {tmp_path / name}.py hides Index Ledger's own package" in done.stderr
