from typing import NamedTuple

import pytest

from ledger import Ledger
from scripts.faults.commands import STATEMENT, on
from tests.store import story


class Told(NamedTuple):
    db: str
    decisions: list
    answers: dict
    export: object
    digest: str
    parameter_types: set


@pytest.fixture(scope="session")
def told(server, tmp_path_factory):
    """The whole story on each store, by the store's name. Tests leave these ledgers as they are."""
    folder = tmp_path_factory.mktemp("story")
    stores = {"sqlite": str(folder / "story.db"), "postgres": server.new_schema()}
    return {kind: _tell(db, folder / f"{kind}.jsonl") for kind, db in stores.items()}


def _tell(db, export):
    book, types = Ledger(db, actor="ann"), set()

    def note(_connection, _cursor, _statement, parameters, _context, many):
        types.update(type(value) for row in (parameters if many else [parameters]) for value in row)

    with on(STATEMENT, note):
        decisions = story.tell(book, Ledger(db, actor="Łucja"), export.parent)
        return Told(db, decisions, story.answers(book), export, book.export(export), types)
