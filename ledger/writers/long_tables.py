"""Tables of millions of rows, written by whole columns and not cell by cell.

The result is the same as for a short table, since each distinct date and text goes that way.
"""

from collections.abc import Callable, Iterator
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from domain.columns import Array
from ledger.writers.values import plain_columns

_LONG = 20_000
_ROWS_AT_ONCE = 200_000


def is_long(frame: pd.DataFrame) -> bool:
    """Whether a flat frame is long, and has several columns of only figures, dates and text."""
    is_simple = (each in (np.float64, "str") or each.kind in "iM" for each in frame.dtypes)
    return len(frame) > _LONG and frame.shape[1] > 1 and all(is_simple)


def arrow_table(frame: pd.DataFrame) -> Any:
    import pyarrow as pa

    def array(column: "pd.Series[Any]") -> Any:
        if column.dtype == np.float64:
            return pa.array(column.to_numpy(), from_pandas=True)
        places, values = _distinct(column)
        return pa.array(values).take(places)

    return pa.table({str(name): array(column) for name, column in frame.items()})


def csv_rows(frame: pd.DataFrame, fields: Callable[[list[Any]], list[str]]) -> Iterator[str]:
    """The lines below the header, many at a time. `fields` spells and quotes some values."""
    import pyarrow as pa
    import pyarrow.compute as pc

    def texts(column: "pd.Series[Any]") -> Any:
        if column.dtype == np.float64:
            return _figures(column.to_numpy())
        places, values = _distinct(column)
        return pa.array(fields(values)).take(places)

    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame.iloc[start : start + _ROWS_AT_ONCE]
        lines = pc.binary_join_element_wise(*(texts(column) for _, column in rows.items()), ",")
        yield "\n".join(lines.to_pylist()) + "\n"


def _distinct(column: "pd.Series[Any]") -> tuple[Array, list[Any]]:
    """The distinct values as plain ones, and each row's place among them."""
    places, values = pd.factorize(column, use_na_sentinel=False)
    (plain,) = plain_columns(pd.DataFrame({column.name: values}), None).values()
    return places, plain


def _figures(values: Array) -> Any:
    """Arrow gives the digits that Python does, but spells very small and whole numbers its way."""
    import pyarrow as pa
    import pyarrow.compute as pc

    sizes = np.abs(values)
    alike = (sizes >= 1e-4) & (sizes < 1e9) & (values != np.floor(values))
    others = ["" if isnan(each) else repr(each) for each in values[~alike].tolist()]
    texts = pa.array(values).cast(pa.string())
    return pc.replace_with_mask(texts, pa.array(~alike), pa.array(others, pa.string()))
