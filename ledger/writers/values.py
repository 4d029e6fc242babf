"""A frame's cells as plain Python values, and their exact text."""

import json
import math
from collections.abc import Mapping
from datetime import date, time
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

import numpy as np
import pandas as pd

Columns = dict[str, list[Any]]


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with a named index as its first columns."""
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return (frame.reset_index(named) if named else frame).reset_index(drop=True)


def plain_columns(frame: pd.DataFrame, decimals: Mapping[str, int] | None) -> Columns:
    """None is no value, a timestamp at midnight is a date, and a fixed number is a Decimal."""
    columns = {}
    for name, series in flattened(frame).items():
        values = _plain_values(series, may_be_dates=name != "time")
        if decimals and str(name) in decimals:
            values = [_fixed(value, decimals[str(name)]) for value in values]
        columns[str(name)] = values
    return columns


def _plain_values(series: "pd.Series[Any]", may_be_dates: bool) -> list[Any]:
    if series.dtype == np.float64 or isinstance(series.dtype, pd.StringDtype):
        values = series.to_numpy(dtype=object, copy=True)
        values[series.isna().to_numpy()] = None
        return list(values.tolist())
    if may_be_dates and pd.api.types.is_datetime64_dtype(series):
        moments = series.to_numpy()
        days = moments.astype("datetime64[D]")
        if np.array_equal(days, moments, equal_nan=True):
            return list(days.tolist())
    return [plain_value(value) for value in series.tolist()]


def plain_value(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is pd.NaT or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return None
    return value


def exact_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, list | tuple | Mapping):
        return json.dumps(json_ready(value), ensure_ascii=False)
    return str(value)


def json_ready(value: Any) -> Any:
    value = plain_value(value)
    if isinstance(value, pd.DataFrame):
        return records(plain_columns(value, None))
    if isinstance(value, Mapping):
        return {exact_text(key): json_ready(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(each) for each in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else exact_text(value)


def records(columns: Columns) -> list[dict[str, Any]]:
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(json_ready, row), strict=True)) for row in rows]


def _fixed(value: Any, decimals: int) -> Any:
    """Half away from zero, from the number as it prints: 2.675 becomes 2.68."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return value
    context = Context(prec=400, rounding=ROUND_HALF_UP)
    return context.plus(context.quantize(Decimal(repr(value)), Decimal(1).scaleb(-decimals)))
