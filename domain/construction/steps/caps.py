"""The step that limits weights."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Discriminator, Field, Tag, model_validator

from domain.construction import columns
from domain.construction.caps.bounds import Places
from domain.construction.caps.limits import Limits, capped_weights
from domain.construction.columns import Numbers, percent
from domain.construction.errors import ReviewError, some
from domain.construction.model import Fraction, Name, Names
from domain.construction.steps.step import Step, StepResult
from domain.construction.steps.weights import amounts, weighing_groups
from domain.construction.universe import Sitting


def _number_or_column(given: object) -> str:
    """A number in quotes is still a number. The brackets keep these tags out of messages."""
    try:
        float(str(given))
    except ValueError:
        return "[column]" if isinstance(given, str) else "[number]"
    return "[number]"


Level = Annotated[
    Annotated[Fraction, Tag("[number]")] | Annotated[Name, Tag("[column]")],
    Discriminator(_number_or_column),
]
"""A fraction of the index, or the column that holds one for each line."""


class Cap(Step):
    """Hold each line, or each company, sector or other group, between a floor and a limit."""

    role = "weighs"

    limit: Level | None = None
    floor: Level | None = None
    of: Name | None = None
    """The column whose groups are limited. A line where it is blank stands alone."""
    per: Names = ()
    """The excess stays within these groups."""
    largest: Annotated[int, Field(gt=0)] | None = None
    over: Fraction | None = None
    together: Fraction | None = None
    """The most that the `largest`, or those above `over`, may hold between them."""

    @model_validator(mode="after")
    def _consistent(self) -> "Cap":
        if self.largest and self.over:
            raise ValueError("give one of `largest` and `over`. For both, write two `cap` steps.")
        if bool(self.largest or self.over) != bool(self.together):
            raise ValueError("`together` goes with one of `largest` and `over`. Give the pair.")
        if not (self.limit or self.floor or self.together):
            raise ValueError("give a `limit`, a `floor` or `together`.")
        limit = self.limit if isinstance(self.limit, float) else 1.0
        if isinstance(self.floor, float) and self.floor > limit:
            raise ValueError("`floor` is above `limit`. Lower the one, or raise the other.")
        return self

    @property
    def reads(self) -> tuple[str, ...]:
        named = (name for name in (self.of, self.limit, self.floor) if isinstance(name, str))
        return (*self.per, *named)

    @property
    def is_plain(self) -> bool:
        """One limit for every line. No later cap of this kind can undo it."""
        return isinstance(self.limit, float) and not (self.of or self.floor or self.together)

    @property
    def parts(self) -> Sequence["Cap"]:
        return (self,)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        sizes = amounts(pool, "weight" if "weight" in pool else "float_value")
        before = np.asarray(sizes / sizes.sum(), dtype=float)
        limits = [part.limits(pool) for part in self.parts]
        after = capped_weights(before, limits)
        notes: dict[str, list[str]] = {}
        for part, each in zip(self.parts, limits, strict=True):
            prefix = f"{part.rule}: " if part.rule and part is not self else ""
            for line, note in each.notes(before, after):
                notes.setdefault(pool.index[line], []).append(prefix + note)
        return StepResult(
            columns={"weight": pd.Series(after, index=pool.index)},
            notes={security: "; ".join(said) for security, said in notes.items()},
            remarks=tuple(remark for part in self.parts for remark in part.doubts(pool)),
        )

    def limits(self, pool: pd.DataFrame) -> Limits:
        """This cap in figures. Where the lines of a group differ, the strictest counts."""
        group, names = self._groups(pool)
        floors = pd.Series(_levels(pool, self.floor, 0.0, "floor")).groupby(group).max()
        limits = pd.Series(_levels(pool, self.limit, 1.0, "limit")).groupby(group).min()
        return Limits(
            title=self._title(),
            of=self.of,
            names=names,
            group=group,
            least=np.asarray(floors, dtype=float),
            most=np.minimum(limits.to_numpy(), 1.0),
            within=weighing_groups(pool, self.per).to_numpy() if self.per else None,
            largest=self.largest,
            over=self.over,
            together=self.together,
        )

    def doubts(self, pool: pd.DataFrame) -> Iterator[str]:
        if isinstance(self.limit, str) and (columns.numbers(pool, self.limit) >= 1).all():
            yield (
                f"`{self.limit}` is 1 or more for every member, so it limits nobody. A limit of "
                "5% is written 0.05 or 5%."
            )

    def _groups(self, pool: pd.DataFrame) -> tuple[Places, list[str]]:
        """Each line's group and each group's name, numbered in the order that breaks ties."""
        named = columns.groups(pool, (self.of,) if self.of else ())
        alone = named == ""
        lines = pd.DataFrame(
            {
                "alone": alone,
                "name": np.where(alone, pool.index, named),
                "size": -np.nan_to_num(columns.numbers(pool, "float_value")),
            }
        )
        lines["size"] = lines.groupby(["alone", "name"])["size"].transform("sum")
        groups = lines.groupby(["size", "name", "alone"])
        return np.asarray(groups.ngroup(), dtype=np.intp), [
            name for _, name, _ in groups.size().index
        ]

    def _title(self) -> str:
        """Such as "a cap of 15% for each `company` with 55% for the 5 largest"."""
        levels = {"cap": self.limit, "floor": self.floor}
        terms = [f"a {name} of {_shown(level)}" for name, level in levels.items() if level]
        title = " and ".join(terms) or "a cap"
        if self.of:
            title += f" for each `{self.of}`"
        if self.together:
            whom = (
                f"those over {percent(self.over)}" if self.over else f"the {self.largest} largest"
            )
            title += f" with {percent(self.together)} for {whom}"
        return title


class JointCaps(Cap):
    """Caps that are met at once, since meeting one could break another."""

    caps: tuple[Cap, ...]

    @model_validator(mode="after")
    def _consistent(self) -> "JointCaps":
        return self

    @property
    def name(self) -> str:
        return "cap"

    @property
    def parts(self) -> Sequence[Cap]:
        return self.caps


def with_caps_joined(steps: Iterable[Step]) -> Iterator[Step]:
    """The steps, with each run of caps as one. Plain caps alone still go one after another."""
    for _, run in groupby(steps, key=lambda step: isinstance(step, Cap)):
        together = list(run)
        caps = [step for step in together if isinstance(step, Cap)]
        if len(caps) < 2 or all(cap.is_plain for cap in caps):
            yield from together
        else:
            # A fixed order gives the same digits however the rulebook lists them.
            yield JointCaps(caps=tuple(sorted(caps, key=repr)))


def _levels(pool: pd.DataFrame, level: float | str | None, default: float, key: str) -> Numbers:
    if not isinstance(level, str):
        return np.full(len(pool), level or default)
    values = columns.numbers(pool, level)
    fit = values >= 0 if key == "floor" else values > 0
    if not fit.all():
        problem = "below zero" if key == "floor" else "not above zero"
        raise ReviewError(
            f"the {key} of {some(pool.index[~fit])} is `{level}`, which is blank or {problem}. "
            "Record the missing facts, or screen on that column first."
        )
    return values


def _shown(level: float | str) -> str:
    return f"`{level}`" if isinstance(level, str) else percent(level)
