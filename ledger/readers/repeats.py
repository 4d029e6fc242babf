"""Tells two dividends of one day from one dividend that is listed twice."""

import re

import numpy as np
import pandas as pd

from domain.kinds import Kind
from ledger.readers.fields import Fields
from ledger.readers.problems import Mask, quoted

_ROW_NUMBER = (
    r"|n|no|nr|num|number|row|rowno|rownum|rownumber|rowid|line|index|id|seq|s[lr]?no|unnamed0"
)


def blame_second_payments(kind: Kind, fields: Fields, rows: pd.DataFrame, paying: Mask) -> None:
    """Rows with one key would be recorded once, so they must agree in their unread cells too."""
    keys = [kind.date, *(name for name in kind.keys if name in rows)]
    places = np.flatnonzero(paying)
    places = places[rows.iloc[places].duplicated(keys, keep=False).to_numpy()]
    if not len(places) or fields.layout.panels:
        return
    groups = rows.iloc[places].groupby(keys, observed=True, dropna=False).ngroup().to_numpy()
    firsts = np.arange(len(rows))
    firsts[places] = pd.Series(places).groupby(groups).transform("first").to_numpy()
    for column in fields.layout.unread(fields.grid):
        if not _counts_rows(fields, column):
            _blame_differences(kind, fields, column, firsts)


def _counts_rows(fields: Fields, column: int) -> bool:
    texts = fields.grid.columns[column].distinct[1]
    key = fields.grid.keys[column]
    if not re.fullmatch(_ROW_NUMBER, key) or not all(re.fullmatch("[0-9]{1,9}", t) for t in texts):
        return False
    # An id that does not run with the rows is the vendor's number for the payment.
    return key != "id" or max(map(int, texts)) <= fields.grid.lines[-1]


def _blame_differences(kind: Kind, fields: Fields, column: int, firsts: np.ndarray) -> None:
    grid = fields.grid
    codes, texts = grid.columns[column].distinct
    cells = np.array(texts, dtype=object)[codes]
    header = grid.label(column)
    total = "their amounts" if "amount" in kind.by_name else "their new shares"
    fields.problems.add(
        cells != cells[firsts],
        lambda row: (
            f"this row and line {grid.lines[firsts[row]]} are two dividends of one day, since "
            f"{quoted(header)} has {quoted(cells[row])} here and {quoted(cells[firsts[row]])} "
            f"there. To record both, add {total} together in one row. If they are one dividend, "
            f'give --ignore "{header}".'
        ),
    )
