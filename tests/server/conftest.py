"""Servers on the ledger of `office.py`."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from tests.server.office import ORIGIN, Office


@pytest.fixture(autouse=True)
def _no_ledger_in_the_environment(monkeypatch):
    for name in ("DB", "ACTOR", "KEY", "TOKEN", "OIDC_ISSUER", "OIDC_CLIENT_ID"):
        monkeypatch.delenv(f"INDEX_LEDGER_{name}", raising=False)


@pytest.fixture(scope="session")
def first_office(tmp_path_factory):
    """Its ledger never changes. A test that writes takes a copy."""
    return Office.build(tmp_path_factory.mktemp("office"))


@contextmanager
def _opened(office, folder):
    with office.serving(origin=ORIGIN, head_file=folder / "head.txt") as url:
        yield replace(office, url=url)


@pytest.fixture(scope="session")
def quiet_office(first_office, tmp_path_factory):
    """One server for all the tests that record nothing."""
    with _opened(first_office, tmp_path_factory.mktemp("head")) as office:
        yield office


@pytest.fixture
def closed_office(first_office, new_store):
    """A copy in SQLite, with no server yet."""
    return first_office.copy_to(new_store("sqlite"))


@pytest.fixture
def office(closed_office, tmp_path):
    with _opened(closed_office, tmp_path) as office:
        yield office


@pytest.fixture
def office_on_each_store(first_office, store, tmp_path):
    with _opened(first_office.copy_to(store), tmp_path) as office:
        yield office
