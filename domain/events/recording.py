"""Facts, and the files and reviews that they came from."""

import datetime as dt

from pydantic import Field, JsonValue

from domain.days import BEGINNING, to_day
from domain.events.base import Event, Filing, day_or_beginning
from domain.kinds import format_of_facts


class SecuritiesListed(Event):
    """Adds identifiers to the roster. Columns give a security as its place there."""

    topic = "securities-listed"
    securities: tuple[str, ...]


class FileRead(Event):
    topic = "file-read"
    kind: str
    reading: dict[str, JsonValue]
    rows: int
    skipped: int


class FactsRecorded(Event):
    """One file's facts of one kind and date. A row with `retract` withdraws its key."""

    topic = "facts-recorded"
    kind: str
    date: dt.date | None = None
    part: str | None = None
    """The part of a correction that brought these facts."""

    def filing(self) -> Filing:
        looked_back = [
            int(days[days > BEGINNING].min(initial=day_or_beginning(self.date)))
            for name, days in self.columns.items()
            if name in ("priced_on", "shares_on")
        ]
        return Filing(
            self.kind, day_or_beginning(self.date), min(looked_back, default=None), self.part
        )

    def format(self) -> int:
        return max(super().format(), format_of_facts(self.kind, self.columns))


class ReviewRecorded(Event):
    """Why a rulebook gave the rebalance that follows this event.

    The columns are `candidate`, `selected`, `weight` and `why`, and a `label ...` of texts for each
    column that the steps wrote or that the next review remembers. The replay reads only the
    labels, and only for slices.
    """

    topic = "review-recorded"
    kind: str
    effective: dt.date
    selection: dt.date
    basis: int
    """The position that the facts were read at."""
    rulebook: str
    text: str
    construction: dict[str, JsonValue]
    parents: tuple[str, ...] = ()
    parents_on: dt.date
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    figures: dict[str, float] = Field(default_factory=dict)
    """Cut-offs and counts that the next review goes by."""

    def filing(self) -> Filing:
        return Filing(self.topic, to_day(self.effective), to_day(self.selection))
