"""Steps that weigh the selected. Without one, weights follow float value."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from domain.construction import columns
from domain.construction.caps.bounds import shared_out
from domain.construction.columns import Numbers
from domain.construction.errors import ReviewError, some
from domain.construction.model import Fraction, Name, Names
from domain.construction.steps.step import Step, StepResult
from domain.construction.universe import Sitting

EQUAL = "equal"


def capped(values: Numbers, limit: float) -> Numbers:
    """Hold values to the limit and share the excess pro rata, until none is over it."""
    result = values.copy()
    sharing = values > 0
    if sharing.any():
        least = np.zeros(sharing.sum())
        result[sharing], _ = shared_out(values.sum(), values[sharing], least, least + limit)
    return result


def amounts(pool: pd.DataFrame, column: str, zero_too: bool = False) -> "pd.Series[float]":
    """A column that weights can be in proportion to."""
    values = np.ones(len(pool)) if column == EQUAL else columns.numbers(pool, column)
    if (unfit := ~(values >= 0 if zero_too else values > 0)).any():
        raise ReviewError(
            f"{some(pool.index[unfit])} cannot be weighted by `{column}`, which is blank or not "
            "above zero. Record the missing facts, or screen on that column first."
        )
    return pd.Series(values, index=pool.index)


class Weight(Step):
    """Weigh by a column, equally, or by a blend such as `{ float_value = 0.5, esg = 0.5 }`."""

    role = "weighs"

    by: Name | dict[Name, Fraction] = "float_value"
    per: Names = ()
    groups: Name | dict[str, Annotated[float, Field(gt=0)]] = EQUAL
    """What each group weighs: a table, `equal`, or a column that holds it, such as a `total`."""
    times: Name | None = None
    """A column of multipliers. They move weight within each group, and not between groups."""

    @model_validator(mode="after")
    def _whole(self) -> "Weight":
        if abs(sum(self._blend.values()) - 1) > 1e-9:
            raise ValueError("the parts of `by` must add up to 1.")
        return self

    @property
    def _blend(self) -> dict[str, float]:
        return {self.by: 1.0} if isinstance(self.by, str) else self.by

    @property
    def reads(self) -> tuple[str, ...]:
        sizes = [self.groups] if self.per and isinstance(self.groups, str) else []
        names = tuple(name for name in (*self._blend, *self.per, *sizes) if name != EQUAL)
        return (*names, self.times) if self.times else names

    @property
    def writes(self) -> tuple[str, ...]:
        return ("weight",)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        groups = weighing_groups(pool, self.per)
        within = pd.Series(0.0, index=pool.index)
        for column, part in self._blend.items():
            # In a blend, the other parts give some weight to one that scores zero.
            values = amounts(pool, column, zero_too=len(self._blend) > 1)
            totals = values.groupby(groups).transform("sum")
            evenly = 1 / groups.map(groups.value_counts())
            within += part * (values / totals).fillna(evenly)
        if self.times:
            within *= _multipliers(pool, self.times)
            within /= within.groupby(groups).transform("sum")
        sizes = self._sizes(pool, groups) if self.per else pd.Series({"": 1.0})
        return StepResult(columns={"weight": within * groups.map(sizes / sizes.sum())})

    def _sizes(self, pool: pd.DataFrame, groups: "pd.Series[str]") -> "pd.Series[float]":
        if isinstance(self.groups, str):
            return amounts(pool, self.groups).groupby(groups).mean()
        given = {columns.group_key(self.per, name): name for name in self.groups}
        found = {columns.group_key(self.per, name): name for name in groups.unique()}
        if odd := [(given | found)[key] for key in given.keys() ^ found.keys()]:
            raise ReviewError(
                f"the group {some(sorted(odd))} has a weight and no members, or members and no "
                "weight. Mend `groups`, or widen the universe."
            )
        sizes = dict.fromkeys(found.values(), 0.0)
        for name, size in self.groups.items():
            sizes[found[columns.group_key(self.per, name)]] += size
        return pd.Series(sizes)


def _multipliers(pool: pd.DataFrame, column: str) -> Numbers:
    values = columns.numbers(pool, column)
    unfit = ~(np.isfinite(values) & (values > 0))
    if unfit.any():
        raise ReviewError(
            f"the multiplier `{column}` of {some(pool.index[unfit])} is blank or not a number "
            "above zero. Record it in `securities`, or screen on that column first."
        )
    return values


def weighing_groups(pool: pd.DataFrame, per: tuple[str, ...]) -> "pd.Series[str]":
    """The name of each member's group. One that has none could be given no weight."""
    groups = pd.Series(columns.groups(pool, per), index=pool.index)
    if per and (groups == "").any():
        raise ReviewError(
            f"{some(pool.index[groups == ''])} cannot be weighted with no `{'`, `'.join(per)}`. "
            "Record it in `securities`, or screen on it first."
        )
    return groups
