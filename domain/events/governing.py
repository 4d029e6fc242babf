"""What a committee decided, and what users were told."""

import datetime as dt

from domain.events.base import Event
from domain.versions import Value, added_in


class ChangeAnnounced(Event):
    topic = "change-announced"
    effective: dt.date
    joins: tuple[str, ...]
    leaves: tuple[str, ...]
    starts: tuple[str, ...]
    resumes: tuple[str, ...]
    stops: tuple[str, ...]


class RebalancePostponed(Event):
    """Why the facts that follow this event move a rebalance. No replay reads it."""

    topic = "rebalance-postponed"
    effective: dt.date
    to: dt.date


class MinuteRecorded(Event):
    topic = "minute-recorded"
    text: str


class Wording(Value):
    """What a notice says to the users of one index."""

    subject: str
    text: str
    effective: dt.date | None = None


class NoticeIssued(Event):
    """What the users of some indices were told."""

    topic = "notice-issued"
    subject: str
    indices: tuple[str, ...]
    text: str
    effective: dt.date | None = None
    correction: str | None = None
    short: bool = False
    """Users got less notice than the methodology expects."""
    own: dict[str, Wording] = added_in(2, {})
    """What each index was told, by code, where that differs from the family's words."""

    def wording(self, code: str | None) -> Wording:
        """For one index, or with None for the whole family."""
        if code in self.own:
            return self.own[code]
        return Wording(subject=self.subject, text=self.text, effective=self.effective)
