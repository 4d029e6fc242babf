import shutil

import pytest

from tests.people.office import Office


@pytest.fixture(autouse=True)
def in_a_bare_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("DB", "ACTOR", "KEY", "KEY_PASSPHRASE"):
        monkeypatch.delenv(f"INDEX_LEDGER_{name}", raising=False)


@pytest.fixture(scope="session")
def first_office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    return Office(folder / "office.db", folder).start()


@pytest.fixture
def office(first_office, tmp_path):
    """An SQLite ledger with people, whose keys are in the current folder."""
    return Office(shutil.copy(first_office.db, tmp_path / "office.db"), tmp_path)
