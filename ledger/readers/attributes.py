"""The attributes of securities, one row for each filled cell."""

import re

import numpy as np
import pandas as pd

from domain.kinds import Column, Holds
from ledger.readers.cells import categorical
from ledger.readers.fields import Fields
from ledger.readers.numbers import hundredths
from ledger.readers.problems import figure
from ledger.readers.units import code_of, currencies_of
from ledger.readers.words import parse_words

_COUNTRIES = "country incorporation listing_country domicile risk_country revenue_country"
_HOLDS: dict[str, Holds] = {
    "currency": "currency",
    "reporting_currency": "currency",
    "first_trade": "date",
    **dict.fromkeys(_COUNTRIES.split(), "country"),
    **dict.fromkeys(("reit", "primary", "sanctioned"), "flag"),
}
_IDENTIFIER = re.compile(r"(.*_)?(isin|trbc|company|name|cusip|sedol|cik|lei|ric|ticker|code|id)")


def attribute_rows(rows: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """`rows` holds the keys. Every other field is an attribute."""
    names = [name for name in fields.cells if name not in rows]
    columns = {name: _texts(name, fields) for name in names}
    columns |= {
        n: t for n, t in _currencies_of_amounts(fields, columns).items() if n not in columns
    }
    names = list(columns)
    table = np.full((len(rows), len(names) + 1), None, dtype=object)
    for place, texts in enumerate(columns.values()):
        table[:, place] = texts
    filled = pd.notna(table)
    if "retract" in rows:
        filled[rows["retract"].to_numpy()] = False
    filled[:, -1] = ~filled.any(axis=1)
    row, column = np.nonzero(filled)
    return rows.iloc[row].assign(
        attribute=categorical([*names, None], column),
        value=categorical(table[row, column], np.arange(len(row))),
    )


def _currencies_of_amounts(fields: Fields, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """An amount in another currency than its security's keeps that in an attribute of its own."""
    found = {}
    for name, signs in fields.signs.items():
        codes, texts = signs.distinct
        marks = np.array([code_of(text) or text or None for text in texts], object)[codes]
        own = columns.get("currency", np.full(len(marks), None))
        for row, mark in enumerate(marks):
            usual = own[row] if isinstance(own[row], str) else "USD"
            if mark and usual in currencies_of(mark):
                marks[row] = None
        if any(marks):
            found[f"{name}_currency"] = marks
    return found


def _texts(name: str, fields: Fields) -> np.ndarray:
    column = Column(name, _HOLDS.get(name, "text"))
    if column.holds == "date":
        days = np.asarray(fields.values(column), dtype="datetime64[D]")
        return np.where(np.isnat(days), np.array(None), days.astype(str))
    scores = _scores(name, fields) if column.holds == "text" else None
    if scores is None:
        return np.asarray(parse_words(fields.cells[name], column, fields.problems), dtype=object)
    return scores


def _scores(name: str, fields: Fields) -> np.ndarray | None:
    """A column of nothing but numbers, in their shortest form. Leading zeros make it codes."""
    _, texts = fields.cells[name].distinct
    if _IDENTIFIER.fullmatch(name) or any(re.match(r"0\d", text) for text in texts):
        return None
    numbers = fields.numbers(name)
    # With no number beside it, NA may well be North America.
    if numbers.unreadable.any() or (np.isnan(numbers.values).all() and {"NA", "None"} & {*texts}):
        return None
    values = fields.accepted(name, numbers).values
    if numbers.per_cent.any():
        values = np.where(numbers.per_cent, hundredths(values), values)
    codes, distinct = pd.factorize(values)
    return np.array([*map(figure, distinct), None], dtype=object)[codes]
