"""What is left to do."""

import pandas as pd

from domain.days import Day, to_day
from ledger import clock
from ledger.api.base import Base
from ledger.arguments import Moment, When, day_or
from ledger.commands.status.table import status
from projections.reading import Reading
from projections.tables import events


class Overseeing(Base):
    def status(
        self,
        code: str | None = None,
        date: When | None = None,
        *,
        all: bool = False,
        levels: bool = False,
        known_at: Moment | None = None,
    ) -> pd.DataFrame:
        """What is due on the evening of a date, with the command that does it.

        There is a row for each thing that is due, and one with a blank `due` for an index that
        needs nothing. It covers every index, or `code`, or with `all` those on its source.
        The date is today, or with `known_at` the day of the last event by then. `levels` adds each
        index's `name`, `currency`, last published `level` and its `change`.
        """
        with self._reading(known_at) as reading:
            today = to_day(clock.today()) if known_at is None else _day_of_last_event(reading)
            return status(reading, code, all, day_or(date, "--date", today), levels)


def _day_of_last_event(reading: Reading) -> Day:
    last = next(reading.events(events.c.position == reading.position), None)
    return to_day(last.recorded_at.astimezone().date() if last else clock.today())
