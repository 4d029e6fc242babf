"""What every command promises: streams, exit statuses, and where the ledger is."""

import csv
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import typer

from ledger.cli import app
from tests.recording.pair import LEVELS

COMMANDS = sorted(typer.main.get_command(app).commands)


@pytest.fixture
def loaded(run):
    run("create index.toml")
    run("record pair data")
    return run


def test_data_goes_to_standard_output_and_nothing_else_does(loaded):
    result = loaded("levels PAIR --format csv --known-at @999")
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [(row["date"], float(row["net_return"])) for row in rows] == [
        (f"2024-01-0{day}", level) for day, level in zip((2, 3, 4), LEVELS, strict=True)
    ]
    assert "still to come" in result.stderr


def test_an_earlier_position_prints_the_same_bytes_after_a_close_is_superseded(loaded):
    then = loaded("levels PAIR --format csv").stdout_bytes
    position = json.loads(loaded("log --format json").stdout)[-1]["position"]
    loaded("record PAIR - --kind prices", input="date,security,close\n2024-01-03,A,12\n")
    assert loaded("levels PAIR --format csv").stdout_bytes != then
    assert loaded(f"levels PAIR --format csv --known-at @{position}").stdout_bytes == then


def test_state_gives_weights_as_fractions(loaded):
    members = json.loads(loaded("state PAIR --date 2024-01-03 --format json").stdout)
    assert [(each["security"], each["weight"]) for each in members] == [
        ("A", 11 / 21),
        ("B", 10 / 21),
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("levels OTHER", "There is no index OTHER"),
        ("levels PAIR --from 2024-02-30", "--from is '2024-02-30'"),
        ("levels PAIR --currency EUR", "no fixing on or before 2024-01-02 converts A's close"),
        ("state PAIR --date 2024-01-09", "no level on 2024-01-09"),
        ("record PAIR missing.csv", "missing.csv"),
        ("create data/prices.csv", "prices.csv"),
        ("levels PAIR --db index.toml", "index.toml is not a ledger"),
        ("create index.toml --db data/prices.csv", "prices.csv is not a ledger"),
    ],
)
def test_a_refusal_is_a_message_and_status_one(loaded, line, message):
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    result = loaded(line, status=1)
    assert message in result.stderr
    assert result.stdout == ""
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


def test_a_bad_row_is_named_by_file_and_line(loaded):
    Path("prices.csv").write_text("date,security,close\n2024-01-05,A,12\n2024-01-05,B,-3.10\n")
    message = loaded("record PAIR prices.csv", status=1).stderr
    assert message.startswith("prices.csv:3: ")
    assert message.endswith("Nothing was recorded.\n")


def test_a_member_with_no_close_is_named(loaded):
    loaded(
        "record PAIR - --kind changes",
        input="effective_date,security,change,index_shares\n2024-01-04,C,add,5\n",
    )
    assert "member C has no close on or before 2024-01-03" in loaded("levels PAIR", status=1).stderr


@pytest.mark.parametrize(
    "line",
    ["levels", "levels PAIR --view best", "record PAIR data --set x", "levels PAIR --output x.doc"],
)
def test_wrong_usage_is_status_two(loaded, line):
    assert "Usage:" in loaded(line, status=2).stderr


def test_another_program_s_database_is_left_alone(run):
    with closing(sqlite3.connect("other.db")) as other:
        other.execute("CREATE TABLE things (name)")
    before = Path("other.db").read_bytes()
    assert "not a ledger" in run("create index.toml --db other.db", status=1).stderr
    assert Path("other.db").read_bytes() == before


def test_the_option_beats_the_variable_which_beats_the_default(run, monkeypatch):
    monkeypatch.setenv("INDEX_LEDGER_DB", "variable.db")
    monkeypatch.setenv("INDEX_LEDGER_ACTOR", "scheduler")
    run("create index.toml")
    run("--db first.db --actor operator create index.toml")
    run("create index.toml --db last.db --actor auditor")
    actors = {
        path.name: json.loads(run(f"log --db {path} --format json").stdout)[0]["actor"]
        for path in Path().glob("*.db")
    }
    assert actors == {"variable.db": "scheduler", "first.db": "operator", "last.db": "auditor"}


def test_control_codes_in_a_reason_do_not_reach_the_terminal(loaded):
    loaded("record PAIR - --kind prices --reason '\x1b[2Jgone'", input="date,A\n2024-01-05,12\n")
    assert "\\x1b[2Jgone" in loaded("log PAIR").stdout


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_each_command_and_gives_an_example(run, name):
    assert f"\n  {name} " in run("--help").stdout
    assert f"index-ledger {name}" in run(f"{name} --help").stdout.split("Example:")[1]


def test_help_imports_no_heavy_library():
    program = (
        "import sys, ledger.cli; print({'numpy', 'pydantic', 'sqlalchemy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
