"""The manual's examples print what it shows."""

import shlex

import pytest
from typer.testing import CliRunner

from ledger import Ledger
from ledger.cli import app
from tests.manual.test_readme_examples import blocks


def test_the_examples_run_as_printed_on_the_demo(tmp_path, monkeypatch):
    Ledger.demo(tmp_path / "demo")
    monkeypatch.chdir(tmp_path / "demo")
    monkeypatch.delenv("INDEX_LEDGER_DB", raising=False)

    for example in blocks("docs/analysis.md", "console"):
        command, printed = example.split("\n", 1)
        assert CliRunner().invoke(app, shlex.split(command)[2:]).output == printed
    names = {}
    exec(blocks("docs/analysis.md", "python")[0], names)

    august = names["months"].loc["2024-08", "return"]
    assert names["august"]["contribution"].sum() == pytest.approx(august)
