"""Steps that put each candidate in a class: a sector, a market, a country."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from domain.construction import columns
from domain.construction.columns import Mask, Texts
from domain.construction.conditions import Conditions, all_hold, read_by
from domain.construction.model import Name, Section, Words
from domain.construction.steps.step import Deriving, StepResult
from domain.construction.universe import Sitting
from domain.construction.vocabulary import spelling


class LabelCase(Section):
    when: Conditions = Field(default_factory=dict)
    value: str | None = None
    take: Name | None = None
    """The column to take the label from. Where it is blank, the next case is tried."""

    @model_validator(mode="after")
    def _one_label(self) -> "LabelCase":
        if (self.value is None) == (self.take is None):
            raise ValueError("give one of `value` and `take`.")
        return self


class Label(Deriving):
    """Give each candidate the label of the first case that fits it."""

    cases: tuple[LabelCase, ...]

    @property
    def reads(self) -> tuple[str, ...]:
        taken = tuple(case.take for case in self.cases if case.take)
        return read_by(*(case.when for case in self.cases)) + taken

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        labels = np.full(len(pool), "", dtype=object)
        for case in self.cases:
            offered = columns.texts(pool, case.take) if case.take else case.value or ""
            labels = np.where((labels == "") & all_hold(case.when, pool), offered, labels)
        return self.giving(pool, labels)


class Lookup(Deriving):
    """Label each candidate with the name of the list that holds its value of a column."""

    column: Name
    lists: dict[str, Words]

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column,)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        spelled = spelling(self.column)
        names = {spelled(value): name for name in self.lists for value in self.lists[name]}
        return self.giving(pool, [names.get(cell, "") for cell in columns.words(pool, self.column)])


class Prefix(Deriving):
    """Take one level of a classification: the first digits of its code."""

    column: Name
    digits: Annotated[int, Field(gt=0)]

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column,)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        return self.giving(pool, [code[: self.digits] for code in columns.codes(pool, self.column)])


class Leader(Deriving):
    """Give every line of a company, or other group, the label of its leading line.

    That is the largest of those that meet the first of `prefer`, then the second, and so on.
    """

    column: Name
    per: Name = "company"
    by: Name = "value"
    prefer: tuple[Conditions, ...] = ()

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column, self.per, self.by, *read_by(*self.prefer))

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        marks = {f"_prefer {n}": all_hold(each, pool) for n, each in enumerate(self.prefer)}
        ranking = columns.ranked(pool.assign(**marks), *marks, self.by)
        own = pd.Series(columns.texts(ranking, self.column), ranking.index)
        groups = columns.groups(ranking, (self.per,))
        labels = own.groupby(groups).transform("first").where(groups != "", own)
        return self.giving(pool, labels.reindex(pool.index))


class Spread(Deriving):
    """Raise a flag on every line of a company, or other group, where any one line has it.

    The line that has it need not be a candidate.
    """

    flag: Name
    per: Name = "company"

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.flag, self.per)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        everyone = sitting.universe.securities.reindex(columns=list(self.reads))
        others = everyone.drop(pool.index)
        lines = pd.concat([pool[list(self.reads)].astype(object), others.astype(object)])
        raised = columns.shared(lines, self.per, columns.flags(lines, self.flag))
        return self.giving(pool, raised[: len(pool)])


class Ballot(Section):
    column: Name
    points: float
    letters: Annotated[int, Field(gt=0)] | None = None
    """A value supports the label that its first letters spell, and proposes none itself."""
    backs: dict[str, Words] = Field(default_factory=dict)
    """Further labels that a value supports."""

    def supports(self, pool: pd.DataFrame, contenders: Texts) -> Mask:
        pairs = zip(columns.texts(pool, self.column), contenders, strict=True)
        backed = (
            label == cell[: self.letters] or label in self.backs.get(cell, ())
            for cell, label in pairs
        )
        return np.fromiter(backed, dtype=bool)


class Vote(Deriving):
    """Label each candidate with the value that wins most points. The earlier ballot wins a tie."""

    ballots: tuple[Ballot, ...]

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(ballot.column for ballot in self.ballots)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        winners = np.full(len(pool), "", dtype=object)
        best = np.zeros(len(pool))
        for proposer in (ballot for ballot in self.ballots if ballot.letters is None):
            contenders = columns.texts(pool, proposer.column)
            points = sum(each.points * each.supports(pool, contenders) for each in self.ballots)
            wins = (contenders != "") & (points > best)
            winners = np.where(wins, contenders, winners)
            best = np.where(wins, points, best)
        return self.giving(pool, winners)
