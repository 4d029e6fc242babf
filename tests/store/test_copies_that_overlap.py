"""A slow backup or export does not replace a later one that finished first."""

import pytest

from ledger import InputError, Ledger, LedgerWarning
from ledger.commands import archive, copies
from tests.recording.pair import opened

pytestmark = pytest.mark.filterwarnings("ignore:The latest commands are safe")


@pytest.fixture
def book(tmp_path):
    return opened(Ledger(tmp_path / "x.db"))


def overtake(monkeypatch, module, step, book, copy):
    """Just before the first call of a step, record a minute and make a whole copy."""
    original = getattr(module, step)

    def overtaken(*arguments):
        monkeypatch.setattr(module, step, original)
        book.minute("PAIR", "Recorded meanwhile")
        copy()
        return original(*arguments)

    monkeypatch.setattr(module, step, overtaken)


def test_a_backup_that_was_overtaken_is_refused(book, tmp_path, monkeypatch):
    path = tmp_path / "night.db"
    overtake(monkeypatch, copies, "verify", book, lambda: book.backup(path))
    with pytest.raises(InputError, match="holds events that"):
        book.backup(path)
    assert Ledger(path).verify().digest == book.verify().digest
    assert sorted(each.name for each in tmp_path.iterdir()) == ["night.db", "x.db"]


def test_an_export_that_was_overtaken_keeps_the_fuller_one(book, tmp_path, monkeypatch):
    path = tmp_path / "night.jsonl"
    overtake(monkeypatch, archive, "lines", book, lambda: book.export(path))
    with pytest.warns(LedgerWarning, match="was kept as"):
        book.export(path)
    restored = Ledger(tmp_path / "new.db").restore(tmp_path / "night.kept-1.jsonl")
    assert restored == book.verify().digest


@pytest.mark.parametrize("command", ["backup", "export", "restore"])
def test_a_name_with_a_nul_is_refused(book, command):
    with pytest.raises(InputError, match="NUL"):
        getattr(book, command)("night\0")
