"""Where things go in a chart. Lengths are percentages of the drawing's width."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import pandas as pd

_THINNEST = 0.3
_MOST_BARS = 16
_THRESHOLD_AT_MOST = 60
"""The threshold stands this far along the gauge, unless the impact needs more room."""


@dataclass(frozen=True)
class Bar:
    row: dict[Any, Any]
    points: float
    left: float
    width: float
    start: float
    """Where it leaves the bar above."""


@dataclass(frozen=True)
class Waterfall:
    bars: list[Bar]
    start: float
    end: float


@dataclass(frozen=True)
class Gauge:
    impact: float
    threshold: float


def chart_data(
    levels: pd.DataFrame, column: str, decimals: int, other: "pd.Series[float] | None", name: str
) -> str:
    """What static/chart.js draws: a series with its statuses, and perhaps another to compare."""
    frame = pd.DataFrame({"levels": levels[column], "statuses": levels["status"]})
    if other is not None:
        frame = frame.join(other.rename("compared"), how="outer")
    # Rounding keeps the page small, and no more digits are shown.
    cells = frame.round(decimals).astype(object).where(frame.notna(), None).to_dict("list")
    days = frame.index.to_numpy().astype("datetime64[s]").astype("int64").tolist()
    chart = {"days": days, "decimals": decimals, "compared_name": name}
    return json.dumps({**chart, **cells}, separators=(",", ":"))


def waterfall(steps: pd.DataFrame, column: str) -> Waterfall:
    """Gains come first and losses last. The smallest share one bar, whose row has `others`."""
    moving = steps[steps[column].fillna(0) != 0]
    by_size = moving.sort_values(column, key=abs, ascending=False, kind="stable")
    shown = len(by_size) if len(by_size) <= _MOST_BARS + 1 else _MOST_BARS
    largest = by_size[:shown].sort_values(column, ascending=False, kind="stable")
    rows: list[dict[Any, Any]] = largest.to_dict("records")
    if len(others := by_size[shown:]):
        rows.append({"others": len(others), column: others[column].sum()})
    totals = [0.0, *accumulate(row[column] for row in rows)]
    places = _scaled(totals)
    bars = [
        Bar(row, row[column], min(start, end), max(abs(end - start), _THINNEST), start)
        for row, start, end in zip(rows, places, places[1:], strict=False)
    ]
    return Waterfall(bars, places[0], places[-1])


def bars_from_zero(rows: Sequence[dict[Any, Any]], column: str) -> list[Bar]:
    values = [row[column] if pd.notna(row[column]) else 0.0 for row in rows]
    zero, *ends = _scaled([0.0, *values])
    return [
        Bar(row, row[column], min(zero, end), abs(end - zero), zero)
        for row, end in zip(rows, ends, strict=True)
    ]


def gauge(impact_bp: float, threshold_bp: float) -> Gauge:
    whole = max(impact_bp, threshold_bp * 100 / _THRESHOLD_AT_MOST) or 1.0
    return Gauge(round(100 * impact_bp / whole, 2), round(100 * threshold_bp / whole, 2))


def _scaled(values: Sequence[float]) -> list[float]:
    least = min(values)
    extent = max(values) - least or 1.0
    return [100 * (value - least) / extent for value in values]
