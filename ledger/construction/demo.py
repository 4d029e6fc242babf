"""A ledger on the made-up world, with every shipped rulebook back-tested."""

import warnings
from typing import TYPE_CHECKING

import pandas as pd

from domain.errors import LedgerWarning
from ledger.samples.world import LAST_CLOSE, world_indices, world_tables

if TYPE_CHECKING:
    from ledger.book import Ledger


def build_world(book: "Ledger") -> pd.DataFrame:
    """Create, review, maintain and publish each index. Returns a row for each."""
    definitions = world_indices()
    source = definitions[0]["code"]
    with warnings.catch_warnings():
        # The world is full of oddities on purpose.
        warnings.simplefilter("ignore", LedgerWarning)
        for definition in definitions:
            book.create(definition)
        book.record(source, **world_tables())
        reviews = book.review(source, through=LAST_CLOSE, all=True, maintain=True, apply=True)
        book.publish(source, all=True, accept="The sample's oddities are deliberate.")
    sizes = reviews.groupby(["index", "effective_date"])["selected"].sum().groupby("index")
    table = pd.DataFrame(
        {"rulebook": {each["code"]: each["construction"]["rulebook"] for each in definitions}}
    )
    return table.assign(reviews=sizes.size(), members=sizes.last()).reset_index(names="index")
