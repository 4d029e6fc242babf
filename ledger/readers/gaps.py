"""No value is not a value: a day without a close, a fixing or a dividend is left out."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from domain.errors import InputError
from domain.kinds import DIVIDENDS, FX, PRICES, Kind
from ledger.readers.grid import Grid
from ledger.readers.problems import Mask

VALUES = {PRICES.name: "close", FX.name: "rate", DIVIDENDS.name: "amount"}
"""The field that a row of each of these kinds is about."""


class Gaps(NamedTuple):
    lacking: Mask
    """The rows whose value is empty or zero."""
    dropped: Mask
    """Those of them that have nothing else to record, such as a volume."""


def find_gaps(kind: Kind, rows: pd.DataFrame, grid: Grid, in_history: bool) -> Gaps | None:
    """Count the gaps, and empty the zeros among them."""
    name = VALUES.get(kind.name)
    if name is None or name not in rows:
        return None
    values = rows[name].to_numpy()
    if values.min() > 0:
        return None
    lacking = ~(values > 0)
    if "retract" in rows:
        lacking &= ~rows["retract"].to_numpy()
    if not lacking.any():
        return None
    dropped = lacking.copy()
    for column in kind.columns:
        if column.kept and column.name in rows:
            dropped &= rows[column.name].isna().to_numpy()
    if dropped.all() and (in_history or np.isnan(values).all()):
        raise InputError(
            f"{grid.name}: is empty: no row has a {'dividend' if kind is DIVIDENDS else name}. "
            f"Fetch it again, or name another column with --column {name}=HEADER. "
            "To withdraw a recorded fact, set `retract` to true in its row."
        )
    grid.left_out[f"no {name}"] = int(lacking.sum())
    rows[name] = np.where(lacking, np.nan, values)
    return Gaps(lacking, dropped)


def only(rows: pd.DataFrame, kept: Mask) -> pd.DataFrame:
    """Some of the rows, without the identifiers that none of them has."""
    if kept.all():
        return rows
    frame = rows[kept]
    words = frame.select_dtypes("category")
    return frame.assign(**{str(name): _without_unused(words[name].array) for name in words})


def _without_unused(words: Any) -> "pd.Categorical[str]":
    """As `remove_unused_categories`, which sorts every row to do it."""
    used = np.zeros(len(words.categories) + 1, dtype=bool)
    used[words.codes] = True
    kept: pd.Categorical[str] = words.set_categories(words.categories[used[:-1]])
    return kept
