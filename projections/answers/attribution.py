"""Where a period's return came from: the points of `explain`, added up by group."""

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.days import Day, iso, to_day
from domain.definition import VARIANTS, Variant
from domain.errors import CalculationError
from domain.formulas import GROSS, PRICE
from projections.adopted import ADOPTED
from projections.answers.returns import since_close_before
from projections.answers.series import level_history
from projections.answers.weights import member_weights
from projections.closes_in_view import DaysInView
from projections.facts import as_dates
from projections.figures import LEVELS
from projections.groupings import BySecurity, Grouping, grouping
from projections.moves import dividends_of, in_points, member_closes, moves_of
from projections.replay.day import OpeningStep
from projections.replay.effects import Renamed
from projections.replay.group import Group
from projections.shown import levels_shown

WEIGHTS = ("start_weight", "end_weight")
POINTS = ("price_points", "currency_points", "dividend_points")
_START, _END, _PRICES, _CURRENCIES, _DIVIDENDS, _HELD = range(6)
"""The rows of a tally. The last is above zero for each group that has had a member."""

_NOISE = 1e-11
"""A remainder under this share of the level is only the last bits of the sums."""


def attribution(days: DaysInView, first: Day, by: str | None, variant: Variant) -> pd.DataFrame:
    """The largest gain comes first. `first` is the date asked for, which may be an adopted day.

    The frame's `attrs` have the `start` and `end` closes, and the level at each.
    """
    tally = _Tally(grouping(days.journal, by), VARIANTS.index(variant))
    for group in days.replayed(days.previous, opens=True, watch=tally.watch):
        tally.take(group)
    tally.weigh(group, _END)

    shown = _shown(days, tally, variant)
    adopted = _adopted_start(days, first, variant)
    start = shown.iloc[:1] if adopted.empty else adopted
    rounding = shown.iloc[-1] - shown.iloc[0] - tally.total()
    rest = [
        (ADOPTED, 0.0, shown.iloc[0] - start.iloc[0]),
        ("correction", tally.made_good, tally.made_good + tally.caught_up),
        ("rounding", 0.0, rounding),
    ]
    rows = [_own_row(*each) for each in rest if abs(each[-1]) > _NOISE * shown.max()]
    table = pd.concat([tally.table(), *rows], ignore_index=True)
    table["contribution"] = table["points"] / start.iloc[0]
    table.attrs = {
        "start": iso(to_day(start.index[0])),
        "end": iso(to_day(shown.index[-1])),
        "start_level": float(start.iloc[0]),
        "end_level": float(shown.iloc[-1]),
    }
    return table


def _own_row(name: str, dividend_points: float, points: float) -> pd.DataFrame:
    """A row for points that belong to no member."""
    figures = dict(zip(POINTS, (0.0, 0.0, dividend_points), strict=True))
    return pd.DataFrame([{"group": name, **figures, "points": points}])


def _shown(days: DaysInView, tally: "_Tally", variant: Variant) -> "pd.Series[float]":
    """The levels at the first close and the last, rounded as `levels` shows them."""
    ends = [tally.first_close, tally.last_close]
    for day, levels in ends:
        if np.isnan(levels[VARIANTS.index(variant)]):
            code = days.lane.code
            raise CalculationError(
                f"{code} has no {variant} level on {iso(day)}: {tally.untaxed}", code
            )
    dates = pd.DatetimeIndex(as_dates(np.array([day for day, _ in ends])))
    frame = pd.DataFrame([levels for _, levels in ends], index=dates, columns=LEVELS)
    return levels_shown(days.reading, days.lane, frame, days.view)[f"{variant}_return"]


def _adopted_start(days: DaysInView, first: Day, variant: Variant) -> "pd.Series[float]":
    """The adopted level that the period starts from, if there is one."""
    base_day = days.index.base_day
    if first > base_day:
        return pd.Series(dtype=float)
    history = level_history(days.reading, days.lane, days.view, last=base_day - 1)
    return since_close_before(history[f"{variant}_return"].dropna(), first).iloc[:1]


class _Tally:
    """It watches a replay from the close before a period, and keeps a few sums for each group."""

    first_close: tuple[Day, Array]
    last_close: tuple[Day, Array]

    def __init__(self, groups: Grouping, variant: int) -> None:
        self._groups = groups
        self._variant = variant
        self._sums = np.zeros((_HELD + 1, 0))
        self._has_started = False
        self.caught_up = 0.0
        """What corrections added by moving to another history's level."""
        self.made_good = 0.0
        """What corrections added by reinvesting dividends."""
        self.untaxed: str | None = None

    def watch(self, group: Group, step: OpeningStep) -> None:
        if not self._has_started:
            return
        lanes = group.lanes
        if step.name == "start":
            self.caught_up += lanes.levels[0, self._variant] - self.last_close[1][self._variant]
        if isinstance(step.effect, Renamed) and isinstance(self._groups, BySecurity):
            self._groups.follow(step.effect)
        # The divisor has not moved yet, and a leaver's stated price counts under the old one.
        divisor = lanes.divisors[0, self._variant]
        for leavers, gains in step.priced:
            if len(leavers) and divisor:
                points = lanes.exit_value(leavers, gains) / divisor
                self._add(_PRICES, self._numbers(group, leavers.security), points)

    def take(self, group: Group) -> None:
        """Take a pause of the replay, at an open or a close."""
        if group.is_open:
            self._adjusted_closes = member_closes(group)
            return
        self.last_close = (group.day, group.lanes.levels[0])
        self.untaxed = group.lanes.untaxed.get(0)
        if not self._has_started:
            self._has_started = True
            self.first_close = self.last_close
            self.weigh(group, _START)
        elif divisor := group.opened.divisors[0, self._variant]:
            self._add_moves(group, divisor)
            self._add_dividends(group, divisor)

    def weigh(self, group: Group, row: int) -> None:
        numbers = self._numbers(group, group.lanes.holdings.security)
        self._add(row, numbers, member_weights(group))

    def _add_moves(self, group: Group, divisor: float) -> None:
        moves = moves_of(group, self._adjusted_closes)
        numbers = self._numbers(group, moves.security)
        self._add(_PRICES, numbers, moves.of_prices / divisor)
        if np.count_nonzero(moves.rates != moves.previous_rates):
            self._add(_CURRENCIES, numbers, moves.of_currencies / divisor)

    def _add_dividends(self, group: Group, divisor: float) -> None:
        if group.opened.made_good is not None:
            self.made_good += in_points(group, group.opened.made_good[0])[self._variant]
        if self._variant == PRICE:
            return
        for payers, gross, net in dividends_of(group):
            cash = gross if self._variant == GROSS else net
            if cash is not None:
                self._add(_DIVIDENDS, self._numbers(group, payers), cash / divisor)

    def _numbers(self, group: Group, members: Array) -> Array:
        """The groups of some members today. Each of those groups then has a row."""
        numbers: Array = self._groups.numbers(group).take(members)
        self._make_room()
        self._sums[_HELD][numbers] = 1.0
        return numbers

    def _make_room(self) -> None:
        if more := len(self._groups.names) - self._sums.shape[1]:
            self._sums = np.pad(self._sums, ((0, 0), (0, more)))

    def _add(self, row: int, numbers: Array, amounts: Array) -> None:
        self._sums[row] += np.bincount(numbers, amounts, self._sums.shape[1])

    def total(self) -> float:
        return float(self._sums[_PRICES:_HELD].sum()) + self.made_good + self.caught_up

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(self._sums[:_HELD].T, columns=[*WEIGHTS, *POINTS])
        table.insert(0, "group", pd.Series(self._groups.names, dtype="str"))
        table = table.loc[self._sums[_HELD] > 0].groupby("group").sum().reset_index()
        table["points"] = table[list(POINTS)].sum(axis="columns")
        in_order: pd.DataFrame = table.sort_values(["points", "group"], ascending=[False, True])
        return in_order
