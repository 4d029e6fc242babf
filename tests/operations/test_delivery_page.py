"""The manual's page on daily files, and its reading rules, work as printed."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from ledger.cli import app
from ledger.commands.files.folders import folder_name
from tests.audit.test_manual_examples import DOCS, blocks
from tests.corrections.desk import DAYS, MON, Desk, definition


def output_of(command):
    """Each line under a command in the manual is part of this."""
    program, *words = shlex.split(command)
    if program == "cat":
        return Path(*words).read_text()
    result = CliRunner().invoke(app, words)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_examples_of_daily_files_run_as_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEX_LEDGER_DB", raising=False)
    desk = Desk("index-ledger.db", tmp_path)
    desk.book.create(definition("PAIR"))
    desk.record(
        "PAIR",
        securities="security,country,name,isin A,US,Acme,US0000000010 B,US,Beta,US0000000028",
        prices="date,A,B " + " ".join(f"{day},50,50" for day in DAYS[:4]),
        shares=f"date,security,shares {MON},A,100 {MON},B,100",
        rebalances=f"effective_date,security {MON},A {MON},B",
    )
    desk.publish()

    for example in re.split(r"^\$ ", "".join(blocks("delivery.md", "console")), flags=re.M)[1:]:
        command, *expected = example.splitlines()
        output = output_of(command)
        assert [line for line in expected if line not in output] == [], output

    assert f"`{folder_name('US/500')}`" in (DOCS / "delivery.md").read_text()


def test_the_printed_reading_rules_take_in_a_mixed_folder(desk):
    (rules,) = blocks("files.md", "toml")
    inbox = desk.folder / "inbox"
    inbox.mkdir()
    files = {
        "reading.toml": rules,
        "ACME.csv": "Date,Close\n04/03/2024,50\n",
        "eurofxref.csv": "Date,USD\n2024-03-04,1.25\n",
        "dividends.csv": "ex_date,security,amount\n2024-03-05,ACME,1\n",
        "checksums.txt": "9f86d081",
    }
    for name, text in files.items():
        (inbox / name).write_text(text)
    desk.book.create(desk.definition())

    assert desk.run("record", "X", inbox).exit_code == 0

    trail = desk.book.log("X", security="ACME")
    assert [f"{row.kind} {row.date:%m-%d}" for row in trail.itertuples()] == [
        "prices 03-04",
        "dividends 03-05",
    ]
    (inbox / "reading.toml").rename(desk.folder / "rules.toml")
    assert desk.run("record", "X", inbox, "--reading", desk.folder / "rules.toml").exit_code == 0
