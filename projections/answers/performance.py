"""What the levels did: return, risk, restatements and divisor changes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.days import Day, to_day
from projections.official import official_periods
from projections.opening import Opening, Openings
from projections.replay.lanes import Lane
from projections.replay.run import Replay
from projections.views import label, variants_in

LISTED = 20
"""A longer list shows its largest rows, and says how many there are."""

_DAYS_A_YEAR = 365.25
_TRADING_DAYS = 252
_NOISE = 1e-10
"""A split leaves the divisor alone, but for its last bits."""


class Performance(NamedTuple):
    variant: str
    level: float
    total: float
    yearly: float | None
    volatility: float | None
    drawdown: float
    peak: pd.Timestamp
    trough: pd.Timestamp


def drawdowns(levels: "pd.Series[float]") -> "pd.Series[float]":
    return levels / levels.cummax() - 1


def performance(levels: pd.DataFrame) -> list[Performance]:
    return [_performance(name, levels[name].dropna()) for name in variants_in(levels)]


def _performance(variant: str, levels: "pd.Series[float]") -> Performance:
    """A return is not made yearly from less than a year."""
    growth = levels.iloc[-1] / levels.iloc[0]
    daily = levels.pct_change().dropna()
    days = (levels.index[-1] - levels.index[0]).days
    falls = drawdowns(levels)
    trough = int(falls.argmin())
    return Performance(
        variant=label(variant),
        level=levels.iloc[-1],
        total=growth - 1,
        yearly=growth ** (_DAYS_A_YEAR / days) - 1 if days >= 365 else None,
        volatility=daily.std() * np.sqrt(_TRADING_DAYS) if len(daily) > 1 else None,
        drawdown=falls.iloc[trough],
        peak=levels.index[int(levels.iloc[: trough + 1].argmax())],
        trough=levels.index[trough],
    )


def restatements(levels: pd.DataFrame, original: pd.DataFrame) -> pd.DataFrame:
    """A row for each level that is not as first published. A withdrawn one has no `official`."""
    parts = []
    for name in variants_in(original):
        both = pd.DataFrame({"original": original[name].dropna()}).assign(official=levels[name])
        parts.append(both[both["original"] != both["official"]].assign(variant=name))
    table = pd.concat(parts) if parts else pd.DataFrame(columns=["original", "official", "variant"])
    table["change_bp"] = (table["official"] / table["original"] - 1) * 10_000
    return table.rename_axis("date").sort_index(kind="stable")


def largest(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """In their own order. A row with no figure is among the largest."""
    sizes = np.nan_to_num(table[column].abs().to_numpy(dtype=float), nan=np.inf)
    return table.iloc[np.sort(np.argsort(-sizes, kind="stable")[:LISTED])]


def divisor_changes(levels: pd.DataFrame) -> pd.DataFrame:
    """Of the price divisor, or of the first variant's where there is no price level."""
    after = levels[variants_in(levels)[0].replace("return", "divisor")].dropna()
    table = pd.DataFrame({"before": after.shift(), "after": after}).dropna()
    table = table[(table["after"] - table["before"]).abs() > _NOISE * table["before"]]
    return table.assign(change=table["after"] / table["before"].where(table["before"] > 0) - 1)


def with_causes(replay: Replay, lane: Lane, changes: pd.DataFrame) -> pd.DataFrame:
    days = [to_day(date) for date in changes.index]
    causes: dict[Day, str] = {}
    spans = {lane.code: (days[0], days[-1])} if days else {}
    for periods in official_periods(replay.journal, [lane] * bool(days), spans):
        openings = Openings()
        for group in replay.days(periods, opens=True, watch=openings):
            if group.is_open and group.day in days and group.day >= periods[lane].first:
                openings.latest.opened()
                change = changes["change"].iloc[days.index(group.day)]
                causes[group.day] = _cause(openings.latest, change)
    return changes.assign(cause=[causes[day][0].upper() + causes[day][1:] for day in days])


def _cause(opening: Opening, change: float) -> str:
    """`change` is the official divisor's. What the open does not account for is named too."""
    group = opening.group
    moved = opening.divisor_moves()[0]
    rebalances = [step for step in opening.steps if step.name == "rebalance"]
    causes = [f"the rebalance (@{step.positions[-1]})" for step in rebalances]
    if not causes and (abs(moved) > _NOISE or np.isnan(change)):
        causes.append(opening.cause(0)[1])
    if abs(change - moved) > _NOISE or not causes:
        has_price = "price" in group.lanes.rules.definitions[0].variants
        reinvests = group.paid is not None or group.today.regulars is not None
        causes.append(
            "dividends" if reinvests and not has_price else "catching up with a correction"
        )
    return " and ".join(causes)
