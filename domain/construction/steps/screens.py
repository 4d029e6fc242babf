"""Steps that judge each candidate on its own."""

from typing import Annotated

import pandas as pd
from pydantic import Field

from domain.construction import columns
from domain.construction.conditions import Alternatives, Conditions, any_holds, read_by
from domain.construction.errors import some
from domain.construction.model import Name
from domain.construction.schedule import months_later
from domain.construction.steps.step import Effect, Step
from domain.construction.universe import Sitting
from domain.days import Day, iso


class Screen(Step):
    """Keep the candidates that meet every condition, or that one of the exceptions spares.

    A screen that names its `rule` also says whom it spared.
    """

    keep: Annotated[Conditions, Field(min_length=1)]
    unless: Alternatives = ()

    @property
    def reads(self) -> tuple[str, ...]:
        return read_by(self.keep, *self.unless)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> Effect:
        failures: dict[str, str] = {}
        remarks = []
        spared = set(pool.index[any_holds(self.unless, pool)])
        for column, condition in reversed(self.keep.items()):
            failed = pool.loc[~condition.holds(pool, column), list({column, *condition.reads})]
            failures.update(zip(failed.index, condition.failures(failed, column), strict=True))
            if strange := condition.strange_words(failed[~failed.index.isin(spared)], column):
                remarks.append(
                    f"The rules do not know the `{column}` {some(map(repr, strange))}, and take it "
                    "as ineligible. If it is not, record the word or code that the rulebook lists."
                )
        noted = spared & set(failures) if self.rule else ()
        return Effect(
            out={name: why for name, why in failures.items() if name not in spared},
            notes={name: f"excepted, though {failures[name]}" for name in noted},
            remarks=tuple(remarks),
        )


class Wait(Step):
    """Keep a candidate out for some months after a flag was raised and took it out of the index."""

    after: Name
    months: Annotated[int, Field(gt=0)]

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.after,)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> Effect:
        out = {}
        for security, raised in self._raised(sitting).items():
            # A rebalance that was selected before the flag is followed by a second removal.
            removals = (day for day in sitting.removed.get(security, ()) if day >= raised)
            left = min(removals, default=raised)
            free = months_later(left, self.months)
            if sitting.effective < free and security in pool.index:
                out[security] = f"it was {self.after}, and cannot join before {iso(free)}"
        return Effect(out=out)

    def _raised(self, sitting: Sitting) -> dict[str, Day]:
        """The last day on which each security's flag went from false to true."""
        history = sitting.universe.history(self.after)
        up = pd.Series(columns.flags(history, "value"), index=history.index)
        rose = up.to_numpy() & ~up.groupby(level=0).shift(fill_value=False).to_numpy()
        return dict(zip(history.index[rose], history["day"][rose].tolist(), strict=True))
