"""What the rulebooks are, and what each one needs."""

import pandas as pd

from domain.construction.rulebook import Rulebook, bind
from domain.construction.steps.trading import Trading
from ledger.rulebooks.finding import find, shipped_names


def listing() -> pd.DataFrame:
    rows = [
        {
            "rulebook": book.name,
            "title": book.draft.title,
            "needs_parents": book.draft.needs_parents,
            "parameters": ", ".join(book.draft.parameters),
            "columns": ", ".join(name for name, _, required in _columns(book) if required),
        }
        for book in map(_described, shipped_names())
    ]
    return pd.DataFrame(rows)


def columns_of(rulebook: str) -> pd.DataFrame:
    return pd.DataFrame(_columns(_described(rulebook)), columns=["column", "table", "required"])


def _described(rulebook: str) -> Rulebook:
    file = find(rulebook)
    examples = {name: each.example for name, each in file.draft.parameters.items() if each.required}
    return bind(file.name, file.draft, examples)


def _columns(book: Rulebook) -> list[tuple[str, str, bool]]:
    market = [("close", "prices", True), ("shares", "shares", True)]
    if any(isinstance(step, Trading) for step in book.steps):
        market += [("volume", "prices", True), ("vwap", "prices", False)]
    selecting = {column for step in book.steps for column in step.reads} - {*book.draft.optional}
    return market + [(name, "securities", name in selecting) for name in book.attributes]
