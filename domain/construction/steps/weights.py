"""Steps that weigh the selected. Without one, weights follow float value."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from domain.construction import columns
from domain.construction.columns import MARGIN, Numbers, percent
from domain.construction.errors import ReviewError, some
from domain.construction.model import Fraction, Name, Names
from domain.construction.steps.step import Effect, Step
from domain.construction.universe import Sitting

EQUAL = "equal"


def capped(weights: Numbers, limit: float) -> Numbers:
    """Hold weights to the limit and share the excess pro rata, until none is over it."""
    total = weights.sum()
    held = np.zeros(len(weights), dtype=bool)
    result = weights
    while (over := result > limit * (1 + MARGIN)).any():
        held |= over
        rest = weights[~held].sum()
        scale = (total - limit * held.sum()) / rest if rest else 0.0
        result = np.where(held, limit, weights * scale)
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
        return tuple(name for name in (*self._blend, *self.per, *sizes) if name != EQUAL)

    @property
    def writes(self) -> tuple[str, ...]:
        return ("weight",)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> Effect:
        groups = _groups(pool, self.per)
        within = pd.Series(0.0, index=pool.index)
        for column, part in self._blend.items():
            # In a blend, the other parts give some weight to one that scores zero.
            values = amounts(pool, column, zero_too=len(self._blend) > 1)
            totals = values.groupby(groups).transform("sum")
            evenly = 1 / groups.map(groups.value_counts())
            within += part * (values / totals).fillna(evenly)
        sizes = self._sizes(pool, groups) if self.per else pd.Series({"": 1.0})
        return Effect(columns={"weight": within * groups.map(sizes / sizes.sum())})

    def _sizes(self, pool: pd.DataFrame, groups: "pd.Series[str]") -> "pd.Series[float]":
        if isinstance(self.groups, str):
            return amounts(pool, self.groups).groupby(groups).mean()
        if odd := set(self.groups) ^ set(groups):
            raise ReviewError(
                f"the group {some(sorted(odd))} has a weight and no members, or members and no "
                "weight. Mend `groups`, or widen the universe."
            )
        return pd.Series(self.groups)


class Cap(Step):
    """Hold each weight to a limit. The excess goes to the others, within the group if `per`."""

    role = "weighs"

    limit: Fraction
    per: Names = ()

    @property
    def reads(self) -> tuple[str, ...]:
        return self.per

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> Effect:
        sizes = amounts(pool, "weight" if "weight" in pool else "float_value")
        before = sizes / sizes.sum()
        after = before.copy()
        for group, weights in before.groupby(_groups(pool, self.per)):
            self._must_fit(len(weights), weights.sum(), str(group))
            after[weights.index] = capped(np.asarray(weights), self.limit)
        held = after.index[(after == self.limit) & (after != before)]
        notes = dict.fromkeys(held, f"capped at {percent(self.limit)}")
        return Effect(columns={"weight": after}, notes=notes)

    def _must_fit(self, count: int, total: float, group: str) -> None:
        if count * self.limit < total - 1e-9:
            raise ReviewError(
                f"a cap of {percent(self.limit)} cannot be met: {count} members"
                f"{' in ' + group if group else ''} can hold {percent(count * self.limit)} of the "
                f"index, and must hold {percent(total)}. Raise the cap, or select more members."
            )


def _groups(pool: pd.DataFrame, per: tuple[str, ...]) -> "pd.Series[str]":
    groups = pd.Series(columns.groups(pool, per), index=pool.index)
    if per and (groups == "").any():
        raise ReviewError(
            f"{some(pool.index[groups == ''])} cannot be weighted with no `{'`, `'.join(per)}`. "
            "Record it in `securities`, or screen on it first."
        )
    return groups
