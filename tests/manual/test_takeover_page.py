"""The commands of docs/takeover.md, run in order, print what the page shows."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from ledger.cli import app

PAGE = Path(__file__).parents[2] / "docs/takeover.md"


def examples():
    script = "".join(re.findall(r"```shell-session\n(.*?)```", PAGE.read_text(), re.DOTALL))
    for example in re.split(r"^\$ ", script.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        yield shlex.split(command), shown


def test_the_walk_through(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEX_LEDGER_DB", raising=False)
    statuses = []
    for (program, *words), shown in examples():
        if program == "cat":
            Path(words[0]).parent.mkdir(exist_ok=True)
            Path(words[0]).write_text(shown)
            continue
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        statuses.append(result.exit_code)
        for passage in shown.split("...\n"):
            assert " ".join(passage.split()) in " ".join(result.output.split())

    # Only the two reconciliations before the close is mended find fault.
    assert statuses == [0, 0, 0, 0, 1, 1, 0, 0, 0, 0]
