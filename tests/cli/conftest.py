import shlex

import pytest
from typer.testing import CliRunner

from ledger.cli import app
from tests.recording.pair import TABLES


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in a folder that has `index.toml` and `data/`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEX_LEDGER_DB", raising=False)
    monkeypatch.delenv("INDEX_LEDGER_ACTOR", raising=False)
    (tmp_path / "data").mkdir()
    for kind, text in TABLES.items():
        (tmp_path / "data" / f"{kind}.csv").write_text(text)
    (tmp_path / "index.toml").write_text(
        'code = "PAIR"\ncurrency = "USD"\nbase_date = 2024-01-02\nbase_value = 1000\n'
    )

    def run(line, status=0, input=None):
        result = CliRunner().invoke(app, shlex.split(line), input=input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
