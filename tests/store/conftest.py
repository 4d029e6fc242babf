from typing import NamedTuple

import pytest

from ledger import Ledger
from tests.store import story


class Told(NamedTuple):
    db: str
    decisions: list
    answers: dict
    export: object
    digest: str


@pytest.fixture(scope="session")
def told(server, tmp_path_factory):
    """The whole story on each store, by the store's name. Tests leave these ledgers as they are."""
    folder, found = tmp_path_factory.mktemp("story"), {}
    for kind, db in {"sqlite": str(folder / "story.db"), "postgres": server.new_schema()}.items():
        book, export = Ledger(db, actor="ann"), folder / f"{kind}.jsonl"
        decisions = story.tell(book, Ledger(db, actor="Łucja"), folder)
        found[kind] = Told(db, decisions, story.answers(book), export, book.export(export))
    return found
