"""Steps that choose among candidates by their rank."""

from collections import Counter
from math import ceil
from typing import Annotated

import pandas as pd
from pydantic import Field, model_validator

from domain.construction import columns
from domain.construction.columns import show
from domain.construction.conditions import Conditions, all_hold, read_by
from domain.construction.model import Fraction, Name, Names, Section
from domain.construction.steps.step import Step, StepResult
from domain.construction.universe import Sitting


class Ranking(Step):
    by: Name = "float_value"
    lowest: bool = False
    """The lowest value ranks first."""
    per: Names = ()

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.by, *self.per)

    def places(self, pool: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
        """Each `score`, `group` and `rank`, best first; and why the rest cannot be ranked."""
        ranking = columns.ranked(pool, self.by, lowest=self.lowest)
        places = pd.DataFrame(
            {
                "score": columns.numbers(ranking, self.by),
                "group": columns.groups(ranking, self.per),
            },
            index=ranking.index,
        )
        unranked = dict.fromkeys(places.index[places["score"].isna()], f"{self.by} is blank")
        if self.per:
            homeless = places.index[places["group"] == ""]
            unranked |= dict.fromkeys(homeless, f"{' or '.join(self.per)} is blank")
        places = places.drop(list(unranked))
        return places.assign(rank=places.groupby("group").cumcount() + 1), unranked

    def key(self, group: str) -> str:
        """What is equal for a group's name here, in the rulebook and at an earlier review."""
        return columns.group_key(self.per, group)

    def standings(self, places: pd.DataFrame) -> dict[str, str]:
        rows = zip(places.index, places["rank"], places["group"], places["score"], strict=True)
        return {
            security: f"ranks {rank}{' in ' + group if group else ''} by {self.by} ({show(score)})"
            for security, rank, group, score in rows
        }


class FillUp(Section):
    group: str
    to: Annotated[int, Field(gt=0)]


class RankBuffer(Section):
    """The rank that takes a seat outright, and the rank down to which a member is preferred."""

    enter: Annotated[int, Field(gt=0)]
    stay: Annotated[int, Field(gt=0)]

    @model_validator(mode="after")
    def _ordered(self) -> "RankBuffer":
        if self.enter > self.stay:
            raise ValueError("`enter` must be no larger than `stay`. Swap them.")
        return self


class Top(Ranking):
    """Keep the best `count`, or the best `fraction` rounded up, of each group.

    Candidates with no value count towards the fraction, and are never kept.
    """

    count: Annotated[int, Field(gt=0)] | None = None
    fraction: Fraction | None = None
    fill_up: FillUp | None = None
    """One group takes the seats that the others leave empty."""
    buffer: RankBuffer | None = None

    @model_validator(mode="after")
    def _one_size(self) -> "Top":
        if (self.count is None) == (self.fraction is None):
            raise ValueError("give one of `count` and `fraction`.")
        if self.buffer and self.count and self.buffer.enter > self.count:
            raise ValueError("the buffer's `enter` must be no larger than `count`. Lower it.")
        return self

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        places, out = self.places(pool)
        seats = self._seats(Counter(columns.groups(pool, self.per)), Counter(places["group"]))
        seat_count = places["group"].map(seats)
        kept = self._queue(places, sitting) <= seat_count
        in_top = places["rank"] <= seat_count
        standings = self.standings(places)
        notes = {security: standings[security] for security in places.index[kept]}
        for security in places.index[kept & ~in_top]:
            notes[security] += ", and stays as a member within the buffer"
        for security in places.index[~kept & in_top]:
            out[security] = f"{standings[security]}, but members within the buffer keep the seats"
        for security, count in seat_count[~kept & ~in_top].items():
            out[str(security)] = f"{standings[str(security)]}, outside the top {count}"
        figures = {f"seats {group}": float(count) for group, count in seats.items()}
        return StepResult(out=out, notes=notes, figures=figures)

    def _queue(self, places: pd.DataFrame, sitting: Sitting) -> "pd.Series[int]":
        """The order in which the candidates of each group take its seats, from 1."""
        if self.buffer is None:
            return places["rank"]
        enters = places["rank"] <= self.buffer.enter
        stays = (places["rank"] <= self.buffer.stay) & places.index.isin(sitting.members)
        preferred = enters | stays
        queue = pd.concat([places[preferred], places[~preferred]])
        return (queue.groupby("group").cumcount() + 1).reindex(places.index)

    def _seats(self, sizes: Counter[str], ranked: Counter[str]) -> dict[str, int]:
        """How many of each group are kept."""
        seats = {
            group: min(ranked[group], self.count or ceil(round(size * (self.fraction or 0), 9)))
            for group, size in sizes.items()
        }
        for group in seats:
            if self.fill_up and self.key(group) == self.key(self.fill_up.group):
                empty = max(0, self.fill_up.to - sum(seats.values()))
                seats[group] = min(ranked[group], seats[group] + empty)
        return seats


class Replace(Ranking):
    """Keep the members, and give each seat left empty since the last `top` to its group's best."""

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        places, out = self.places(pool)
        member = places.index.isin(sitting.members)
        seats: Counter[str] = Counter()
        for name, count in sitting.memory.figures.items():
            if name.startswith("seats "):
                seats[self.key(name.removeprefix("seats "))] += int(count)
        taken = Counter(places["group"][member])
        # An acquirer may have taken its target's seat into another group.
        empty = sum(seats.values()) - member.sum()
        notes = dict.fromkeys(places.index[member], "stays until the next full review")
        standings = self.standings(places)
        for security, group in zip(places.index[~member], places["group"][~member], strict=True):
            if empty > 0 and taken[group] < seats[self.key(group)]:
                notes[security] = f"{standings[security]}, and replaces a member that left"
                taken[group] += 1
                empty -= 1
            else:
                out[security] = f"{standings[security]}, but no seat is empty"
        return StepResult(out=out, notes=notes)


class OnePer(Step):
    """Keep one line of each company, ISIN or other group. A blank is a group of its own."""

    column: Name
    by: Name = "float_value"
    prefer: Conditions = Field(default_factory=dict)
    """Lines that meet these come first."""
    keep_preferred: bool = False
    """Keep every preferred line, and another only where there is none."""

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column, self.by, *read_by(self.prefer))

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        groups = pd.Series(columns.groups(pool, (self.column,)), index=pool.index)
        lines = pool[groups.duplicated(keep=False) & (groups != "")]
        marked = lines.assign(_preferred=all_hold(self.prefer, lines))
        ranking = columns.ranked(marked, "_preferred", self.by)
        best = ranking.index.to_series().groupby(groups[ranking.index]).transform("first")
        spared = ranking["_preferred"] & self.keep_preferred
        beaten = best[(best != best.index) & ~spared]
        why = f"has the same {self.column} and comes first"
        return StepResult(
            out={str(security): f"{winner} {why}" for security, winner in beaten.items()}
        )
