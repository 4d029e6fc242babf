"""What a committee decided, and what users were told."""

import datetime as dt

from domain.events.base import Event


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
