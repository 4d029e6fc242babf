"""People and their signatures, on the stream that belongs to the ledger and to no index."""

import datetime as dt
from typing import Literal

from domain.events.base import Event, stream_id

LEDGER = ""
"""What these events have in place of an index's code. No index can have this code."""

LEDGER_STREAM = stream_id(LEDGER)


class LedgerEvent(Event):
    """An event about the whole ledger."""

    first_format = 2
    index: Literal[""] = ""


class PersonAdded(LedgerEvent):
    """All that holds for a person from now on. It replaces what held before."""

    topic = "person-added"
    name: str
    roles: tuple[str, ...]
    licensed: tuple[str, ...] = ()
    """The codes of the indices that a licensee may see."""
    public_key: str | None = None
    email: str | None = None


class PersonRemoved(LedgerEvent):
    topic = "person-removed"
    name: str


class TokenIssued(LedgerEvent):
    """A person's new token for the server, which ends their earlier one."""

    topic = "token-issued"
    name: str
    sha256: str
    expires: dt.datetime


class CommandSigned(LedgerEvent):
    """The last event of a command. It holds a signature of the previous event's digest."""

    topic = "command-signed"
    signature: str


PeopleEvent = PersonAdded | PersonRemoved | TokenIssued
