"""What every event has: its topic, its bytes, and its place in the ledger."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple
from uuid import UUID, uuid5

from pydantic import Field, SkipValidation

from domain.columns import Packed, pack
from domain.days import BEGINNING, Day, to_day
from domain.versions import Value

_STREAMS = UUID("6f1d0c1e-5b0a-4e43-9a55-1d5e8a3c7b21")

TOPICS: dict[str, type["Event"]] = {}


@lru_cache(maxsize=2**16)
def stream_id(code: str) -> UUID:
    return uuid5(_STREAMS, code.strip().casefold())


class Filing(NamedTuple):
    """What the store indexes an event by, so that a replay reads only what it needs."""

    kind: str
    """The kind of fact, or the topic of any other event."""
    day: Day | None = None
    """The first day whose calculation the event can change, or the last day that it reports."""
    since: Day | None = None
    """An earlier day that the event looks back to."""
    part: str | None = None
    """The correction, or the part of one, that the event belongs to."""


class SourceFile(Value):
    name: str
    sha256: str


class Event(Value):
    topic: ClassVar[str]
    first_format: ClassVar[int] = 1
    """The format that brought the topic."""

    index: str
    """The code of the index whose stream holds the event."""
    reason: str | None = None
    file: SourceFile | None = None
    columns: SkipValidation[Any] = Field(default_factory=dict, exclude=True, repr=False)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        # A class without a topic only holds what some events have in common.
        if "topic" in vars(cls):
            TOPICS[cls.topic] = cls

    def filing(self) -> Filing:
        return Filing(self.topic)

    def format(self) -> int:
        return max(self.first_format, super().format())

    def to_bytes(self) -> bytes:
        """A line of JSON with the fields, then the packed columns."""
        return self.model_dump_json(exclude_none=True).encode() + b"\n" + pack(self.columns)

    @staticmethod
    def from_bytes(topic: str, data: bytes) -> "Event":
        event = TOPICS[topic].model_validate_json(data[: data.index(b"\n")])
        return event.model_copy(update={"columns": dict(columns_of(data))})


def columns_of(data: bytes) -> Packed:
    return Packed(data, data.index(b"\n") + 1)


@dataclass(frozen=True)
class Recorded:
    """An event with its place in the ledger and in its stream."""

    originator_id: UUID
    originator_version: int
    family: UUID
    """The stream of the index's source."""
    position: int
    recorded_at: dt.datetime
    actor: str
    login: str
    """The database's or the operating system's name for whoever acted."""
    format: int
    """The format that it was written in: the ledger's at that position."""
    event: Event


def day_or_beginning(value: dt.date | None) -> Day:
    return BEGINNING if value is None else to_day(value)
