"""Following the trail and proving it."""

from datetime import datetime

import pandas as pd

from domain.days import BEGINNING, END
from ledger.api.base import Base
from ledger.arguments import Moment, When, day_or
from ledger.audit import rebuilding
from ledger.audit.trail import Filter, trail
from ledger.store.chain import stamp_text
from ledger.store.moments import parse_moment


class Auditing(Base):
    def log(
        self,
        code: str | None = None,
        *,
        security: str | None = None,
        kind: str | None = None,
        actor: str | None = None,
        start: When | None = None,
        end: When | None = None,
        since: Moment | None = None,
        known_at: Moment | None = None,
        facts: bool = False,
    ) -> pd.DataFrame:
        """The events, in order. With `facts` or a `security`, a row for each single fact.

        `start` and `end` go by the date that a fact is about. `since` and `known_at` go by when
        it was recorded.
        """
        days = day_or(start, "--from", BEGINNING), day_or(end, "--to", END)
        moment = None if since is None else parse_moment(since, start_of_day=True)
        earliest = stamp_text(moment) if isinstance(moment, datetime) else moment
        with self._reading(known_at) as reading:
            return trail(reading, Filter(code, security, kind, actor, *days, earliest, facts))

    def rebuild(self) -> pd.DataFrame:
        """Drop the read models and make them again from the events. No event is written."""
        with self._writing() as writing:
            return rebuilding.rebuild(writing)
