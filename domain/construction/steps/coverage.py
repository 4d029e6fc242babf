"""Steps that go down a ranking until it covers a share of the total."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from domain.construction import columns
from domain.construction.columns import MARGIN, Numbers, percent
from domain.construction.conditions import Conditions, all_hold, read_by
from domain.construction.model import Fraction, Name, Names
from domain.construction.steps.step import Step, StepResult
from domain.construction.steps.weights import capped
from domain.construction.universe import Sitting


def covered_above(amounts: Numbers) -> Numbers:
    """The share of the total that lies above each place in a ranking."""
    running = np.cumsum(np.nan_to_num(amounts))
    if not len(running) or running[-1] <= 0:
        return np.ones(len(running))
    return np.asarray(np.r_[0.0, running[:-1]] / running[-1])


def size_at(ranking: pd.DataFrame, by: str, of: str, share: float) -> float:
    """The size of the candidate that takes the coverage to `share`, or across it."""
    inside = covered_above(columns.numbers(ranking, of)) < share - MARGIN
    return float(columns.numbers(ranking, by)[inside][-1]) if inside.any() else np.nan


class Coverage(Step):
    """Keep the largest candidates that make up `share` of the total, and the one that crosses."""

    by: Name = "float_value"
    share: Fraction
    per: Names = ()
    count_at_most: Fraction | None = None
    """No candidate counts for more than this share of the total. Weights are not affected."""

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.by, *self.per)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        ranking = columns.ranked(pool, self.by)
        amounts = pd.Series(columns.numbers(ranking, self.by), index=ranking.index)
        out = dict.fromkeys(amounts.index[amounts.isna()], f"{self.by} is blank")
        for group, rows in amounts.dropna().groupby(
            columns.groups(ranking, self.per)[amounts.notna()]
        ):
            above = covered_above(self._counted(np.asarray(rows)))
            beyond = above >= self.share - MARGIN
            line = f"outside the top {percent(self.share)} of {self.by}"
            place = f"{line} in {group}" if group else line
            for security, share in zip(rows.index[beyond], above[beyond], strict=True):
                out[security] = f"{place}: larger ones cover {percent(share)}"
        return StepResult(out=out)

    def _counted(self, amounts: Numbers) -> Numbers:
        if self.count_at_most is None or not (amounts > 0).any():
            return amounts
        # With too few candidates for the limit, repeated capping tends to equal amounts.
        limit = max(self.count_at_most, 1 / int((amounts > 0).sum()))
        return capped(amounts / amounts.sum(), limit)


class Cutoff(Step):
    """Note the size at which the candidates still in reach a coverage, for a later screen."""

    into: Name
    by: Name = "float_value"
    of: Name = "float_value"
    share: Fraction
    times: Annotated[float, Field(gt=0)] = 1
    per: Names = ()
    where: Conditions = Field(default_factory=dict)
    """Which candidates are ranked. All of them get the answer."""
    lagged: bool = False
    """Give the size that the last review found, where there was one."""
    earlier: str | None = None
    """The figure that the last review left it in, if not its own: `large cut-off`, for one."""

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.by, self.of, *self.per, *read_by(self.where))

    @property
    def writes(self) -> tuple[str, ...]:
        return (self.into,)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        narrow = pool.loc[all_hold(self.where, pool), list({*self.reads, "float_value"})]
        ranking = columns.ranked(narrow, self.by)
        found = {
            f"{self.into} {group}".strip(): self.times * size_at(rows, self.by, self.of, self.share)
            for group, rows in ranking.groupby(columns.groups(ranking, self.per))
        }
        found = {name: size for name, size in found.items() if not np.isnan(size)}
        used = {self._key(name): size for name, size in found.items()}
        if self.lagged:
            used |= self._last_found(sitting)
        groups = pd.Series(columns.groups(pool, self.per), pool.index)
        sizes = {each: used.get(columns.group_key(self.per, each)) for each in groups.unique()}
        return StepResult(columns={self.into: groups.map(sizes).astype(float)}, figures=found)

    def _last_found(self, sitting: Sitting) -> dict[str, float]:
        sort = self.earlier or self.into
        figures = sitting.memory.figures.items()
        return {
            self._key(name, sort): size
            for name, size in figures
            if name == sort or name.startswith(f"{sort} ")
        }

    def _key(self, figure: str, sort: str = "") -> str:
        """The group that a figure is about."""
        return columns.group_key(self.per, figure.removeprefix(sort or self.into).strip())
