"""A step is a pure function from the candidates to an effect on them."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import pandas as pd
from pydantic.alias_generators import to_snake

from domain.construction.model import Name, Section, Words
from domain.construction.universe import Sitting

STEPS: dict[str, type["Step"]] = {}
"""By the name that a rulebook uses: the class's, in snake case."""


@dataclass(frozen=True)
class StepResult:
    out: Mapping[str, str] = field(default_factory=dict)
    """The securities that the step rules out, and why."""
    notes: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, "pd.Series[Any]"] = field(default_factory=dict)
    figures: Mapping[str, float] = field(default_factory=dict)
    """Kept for the next review."""
    remarks: tuple[str, ...] = ()
    """About the review as a whole."""
    suspends: bool = False
    """Selecting nobody is what the rule means to do."""


class Step(Section):
    role: ClassVar[Literal["describes", "selects", "weighs"]] = "selects"
    """One that describes is given every candidate; the others, those still in."""
    can_suspend: ClassVar[bool] = False
    """It runs even when nobody is left."""

    rule: str | None = None
    """A few words that start each reason the step gives."""
    at: Words = ()
    """The kinds of review that run it. All do, unless some are named."""
    alongside: bool = False
    """Judge the same candidates as the step before, so that the two are independent."""
    last: bool = False
    """End the selection here, and go on to the weights."""
    each_index: bool = False
    """It runs even in an index that takes its family's classification from another."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "apply" in vars(cls):
            STEPS[to_snake(cls.__name__)] = cls

    @property
    def name(self) -> str:
        return to_snake(type(self).__name__)

    @property
    def reads(self) -> tuple[str, ...]:
        """The columns that the step needs."""
        return ()

    @property
    def writes(self) -> tuple[str, ...]:
        return ()

    def admitting(
        self, frame: pd.DataFrame, security: str, figures: Mapping[str, float]
    ) -> StepResult:
        """What it writes for a security that the committee included."""
        return StepResult()

    @abstractmethod
    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult: ...


class Deriving(Step):
    """A step that fills one new column."""

    role = "describes"

    into: Name

    @property
    def writes(self) -> tuple[str, ...]:
        return (self.into,)

    def giving(self, pool: pd.DataFrame, values: Any) -> StepResult:
        column = pd.Series(values, index=pool.index)
        return StepResult(columns={self.into: column.where(column != "")})
