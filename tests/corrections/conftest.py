import os

import pytest

from tests.corrections.desk import Desk


@pytest.fixture
def new_desk(new_store, tmp_path):
    """Gives empty ledgers: in SQLite, unless INDEX_LEDGER_TEST_STORE is `postgres`."""
    desks = []

    def made(kind=None):
        kind = kind or os.environ.get("INDEX_LEDGER_TEST_STORE", "sqlite")
        desks.append(Desk(new_store(kind), tmp_path))
        return desks[-1]

    yield made
    for each in desks:
        each.book.close()


@pytest.fixture
def desk(new_desk):
    """Whatever a test does to this ledger, it must verify afterwards."""
    made = new_desk()
    yield made
    assert made.book.verify().problem is None
