"""Steps that change how many of a candidate's shares count."""

import numpy as np
import pandas as pd

from domain.construction.columns import MARGIN, as_number, percent
from domain.construction.errors import ReviewError
from domain.construction.model import Fraction, Name, Words
from domain.construction.steps.step import Step, StepResult
from domain.construction.universe import Sitting, investable
from domain.construction.vocabulary import holder_type


class AssumeFloat(Step):
    """Give a free float to candidates that have none."""

    role = "describes"

    free_float: Fraction

    @property
    def writes(self) -> tuple[str, ...]:
        return ("free_float",)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        note = f"no free float is recorded, so {percent(self.free_float)} is assumed"
        assumed = pd.Series(self.free_float, pool.index[pool["free_float"].isna()], dtype=float)
        return StepResult(
            columns=_floated(pool, pool["free_float"].fillna(assumed)) | {"assumed_float": assumed},
            notes=dict.fromkeys(assumed.index, note),
        )


class FloatFromHolders(Step):
    """Work out the free float from a list of holders, such as `government 0.3; bank 0.05`.

    A candidate with no such list keeps its recorded free float.
    """

    role = "describes"

    column: Name = "holders"
    stagnant: Words
    floating: Words
    stagnant_over: Fraction = 1
    """A holder of more than this is stagnant, whatever its type."""

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def writes(self) -> tuple[str, ...]:
        return ("free_float",)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        types = {holder_type(name): name in self.stagnant for name in self.stagnant + self.floating}
        floats = {
            str(security): self._free_float(str(security), holders, types)
            for security, holders in pool[self.column].dropna().items()
        }
        worked_out = pd.Series(floats, dtype=float).reindex(pool.index)
        return StepResult(
            columns=_floated(pool, worked_out.fillna(pool["free_float"])),
            notes={name: f"its holders leave {percent(floats[name])} free" for name in floats},
        )

    def _free_float(self, security: str, holders: str, stagnant: dict[str, bool]) -> float:
        entries = filter(None, map(str.strip, holders.split(";")))
        stakes = [self._holder(security, entry, stagnant) for entry in entries]
        if sum(stake for _, stake in stakes) > 1 + 1e-9:
            raise ReviewError(
                f"The `{self.column}` of {security} own more than all its shares. "
                "Record each stake as a fraction, such as 0.25."
            )
        limit = self.stagnant_over + MARGIN
        held = sum(stake for kind, stake in stakes if stagnant[kind] or stake > limit)
        return max(0.0, 1 - held)

    def _holder(self, security: str, entry: str, types: dict[str, bool]) -> tuple[str, float]:
        kind, _, stake = entry.rpartition(" ")
        if holder_type(kind) in types and stake.removesuffix("%").replace(".", "", 1).isdecimal():
            return holder_type(kind), as_number(stake)
        known = ", ".join(self.stagnant + self.floating)
        raise ReviewError(
            f"The `{self.column}` of {security} include {entry!r}. Write a type and a "
            f"fraction, such as `government 0.3`. The types are {known}."
        )


class ParentShares(Step):
    """Count each candidate with the index shares that it has in the parent."""

    role = "describes"

    @property
    def reads(self) -> tuple[str, ...]:
        return ("parent_shares",)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        shares = pool["parent_shares"].fillna(pool["float_shares"])
        assumed = pd.Series(sitting.parent_floats, dtype=float).reindex(pool.index)
        return StepResult(
            columns={
                "float_shares": shares,
                "float_value": shares * pool["close"],
                "assumed_float": assumed.where(pool["free_float"].isna(), pool["assumed_float"]),
            }
        )


def _floated(pool: pd.DataFrame, free_float: "pd.Series[float]") -> dict[str, "pd.Series[float]"]:
    fraction = investable(pool[["foreign_limit"]].assign(free_float=free_float))
    shares = pd.Series(np.asarray(pool["shares"] * fraction), index=pool.index)
    return {"free_float": free_float, "float_shares": shares, "float_value": shares * pool["close"]}
