"""The levels that an index had under its previous administrator."""

import datetime as dt

from pydantic import Field, JsonValue

from domain.columns import row_count
from domain.days import to_day
from domain.definition import Variant
from domain.events.base import Event, Filing

BaseLevels = dict[str, dict[Variant, float]]
"""The level that each variant starts from, by currency."""


class HistoryAdopted(Event):
    """One file's new levels, through the base date. No replay reads any but `base_levels`.

    The columns are `day`, `currency`, `variant`, `level` and `divisor`. A row with no level
    withdraws its day.
    """

    topic = "history-adopted"
    first_format = 2
    first: dt.date
    last: dt.date
    base_levels: BaseLevels = Field(default_factory=dict)
    reading: dict[str, JsonValue]
    part: str | None = None
    """The part of a correction that brought these levels."""

    def filing(self) -> Filing:
        return Filing(self.topic, to_day(self.first), part=self.part)

    def summary(self) -> str:
        pairs = zip(self.columns["variant"], self.columns["currency"], strict=True)
        series = ", ".join(f"{variant} in {currency}" for variant, currency in sorted(set(pairs)))
        return f"{row_count(self.columns):,} levels from {self.first} to {self.last}: {series}"


class HistoryProposed(HistoryAdopted):
    """The adopted levels of a correction that waits for approval. It changes nothing."""

    topic = "history-proposed"

    def filing(self) -> Filing:
        return Filing(self.topic, part=self.part)
