"""Steps that suspend an index with too few members. It stays flat until it resumes."""

from collections import Counter
from typing import Annotated

import pandas as pd
from pydantic import Field, model_validator

from domain.construction import columns
from domain.construction.model import Name
from domain.construction.steps.step import Step, StepResult
from domain.construction.universe import Sitting

Count = Annotated[int, Field(gt=0)]


class Minimum(Step):
    """An index needs `start` members to start or resume, and `go_on` to stay running."""

    can_suspend = True

    start: Count
    go_on: Count
    in_a_row: Count = 1
    """The reviews that it takes to suspend or resume."""
    suspend_after: Count | None = None
    """The reviews that it takes to suspend, if that is another number."""

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        count = len(pool)
        figures = sitting.memory.figures
        short = figures.get("short in a row", 0) + 1 if count < self.go_on else 0
        full = figures.get("full in a row", 0) + 1 if count >= self.start else 0
        if sitting.first:
            why = "" if full else f"{count} qualify, and the index needs {self.start} to start"
        elif sitting.members:
            patience = self.suspend_after or self.in_a_row
            why = _too_few(count, self.go_on) if short >= patience else ""
        else:
            why = "" if full >= self.in_a_row else self._waiting(count)
        return _verdict(pool, why, {}, {"short in a row": short, "full in a row": full})

    def _waiting(self, count: int) -> str:
        run = f" at {self.in_a_row} reviews in a row" if self.in_a_row > 1 else ""
        return f"suspended: {count} qualify, and the index needs {self.start}{run} to resume"


class Sector(Step):
    """Keep one sector of a classification, while it has enough members to be an index.

    Below the first level, a sector whose members all lie in one sub-sector gives way to it.
    """

    can_suspend = True

    column: Name
    code: str
    start: dict[int, Count]
    """The members needed to start or resume, by the number of digits in the code."""
    go_on: Count

    @model_validator(mode="after")
    def _a_level(self) -> "Sector":
        if len(self.code) not in self.start:
            lengths = ", ".join(map(str, self.start))
            raise ValueError(f"the sector {self.code} is at no level. Give {lengths} digits.")
        return self

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column,)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        codes = dict(zip(pool.index, columns.codes(pool, self.column), strict=True))
        out = {
            security: f"is in sector {code[: len(self.code)] or 'blank'}, not {self.code}"
            for security, code in codes.items()
            if not code.startswith(self.code)
        }
        inside = [code for security, code in codes.items() if security not in out]
        why = self._obstacle(self.code, inside, running=bool(sitting.members))
        return _verdict(pool, why, out, {})

    def viable(self, pool: pd.DataFrame) -> dict[str, int]:
        """Every sector of these candidates that could start an index, with its size."""
        inside: dict[str, list[str]] = {}
        for code in columns.codes(pool, self.column):
            for digits in (digits for digits in self.start if digits <= len(code)):
                inside.setdefault(code[:digits], []).append(code)
        return {
            sector: len(codes)
            for sector, codes in sorted(inside.items())
            if not self._obstacle(sector, codes, running=False)
        }

    def _obstacle(self, sector: str, codes: list[str], running: bool) -> str:
        if running and len(codes) < self.go_on:
            return _too_few(len(codes), self.go_on)
        if not running and len(codes) < (needed := self.start[len(sector)]):
            return f"{len(codes)} qualify, and the index needs {needed} to start or resume"
        deeper = min((digits for digits in self.start if digits > len(sector)), default=None)
        if deeper is None or len(sector) == min(self.start):
            return ""
        child, size = Counter(code[:deeper] for code in codes).most_common(1)[0]
        duplicate = size == len(codes) >= self.start[deeper] and len(child) == deeper
        return f"suspended: sector {child} has the same members" if duplicate else ""


def _too_few(count: int, needed: int) -> str:
    return f"suspended: {count} qualify, and the index needs {needed} to go on"


def _verdict(
    pool: pd.DataFrame, why: str, out: dict[str, str], figures: dict[str, float]
) -> StepResult:
    if not why:
        return StepResult(out=out, figures=figures)
    everyone = dict.fromkeys(pool.index, why) | out
    return StepResult(
        out=everyone, figures=figures, remarks=(f"No members: {why}.",), suspends=True
    )
