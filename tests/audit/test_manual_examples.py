"""The examples in the manual, run in order. Each line under a command is part of its output."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ledger.cli import app
from tests.corrections.desk import DAYS, MON, Desk, definition

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)


@pytest.mark.parametrize("page", ["corrections.md", "audit.md"])
def test_the_examples_run_as_printed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEX_LEDGER_DB", raising=False)
    desk = Desk("index-ledger.db", tmp_path)
    desk.book.create(definition("PAIR"))
    desk.record(
        "PAIR",
        securities="security,country A,US B,US",
        prices="date,A,B " + " ".join(f"{day},50,50" for day in DAYS[:4]),
        shares=f"date,security,shares {MON},A,100 {MON},B,100",
        rebalances=f"effective_date,security {MON},A {MON},B",
    )
    desk.publish()
    script = "".join(blocks(page, "console"))
    for example in script.split("$ index-ledger ")[1:]:
        command, *expected = example.splitlines()
        result = CliRunner().invoke(app, shlex.split(command))
        assert result.exit_code == 0, result.output
        for line in expected:
            assert line in " ".join(result.stdout.split()), result.stdout


def test_the_printed_policy_is_a_sound_definition(desk):
    (text,) = blocks("corrections.md", "toml")
    assert desk.book.create(definition(**tomllib.loads(text))) == "X"
