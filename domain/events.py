"""Everything that can happen to an index. The topics here are the only ones a ledger may hold."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple
from uuid import UUID, uuid5

from pydantic import Field, JsonValue, SkipValidation

from domain.columns import Packed, pack
from domain.corrections import Change, Decision, Part, Value
from domain.days import BEGINNING, Day, to_day
from domain.definition import Definition

FORMAT = 1
"""The version of the stored form of events."""

RULES = 1
"""The version of the calculation rules. A fix that changes digits adds one and keeps the old."""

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

    index: str
    """The code of the index whose stream holds the event."""
    reason: str | None = None
    file: SourceFile | None = None
    columns: SkipValidation[Any] = Field(default_factory=dict, exclude=True, repr=False)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        TOPICS[cls.topic] = cls

    def filing(self) -> Filing:
        return Filing(self.topic)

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
    event: Event


def _day(value: dt.date | None) -> Day:
    return BEGINNING if value is None else to_day(value)


class IndexCreated(Event):
    topic = "index-created"
    definition: Definition


class DefinitionAmended(Event):
    topic = "definition-amended"
    definition: Definition
    effective: dt.date | None = None
    """None replaces the definition from the beginning."""
    part: str | None = None

    def filing(self) -> Filing:
        return Filing(self.topic, _day(self.effective), part=self.part)


class IndexCeased(Event):
    topic = "index-ceased"
    last_day: dt.date

    def filing(self) -> Filing:
        return Filing(self.topic, to_day(self.last_day) + 1)


class CalendarRange(Value):
    calendar: str
    first: dt.date
    last: dt.date
    exceptions: tuple[dt.date, ...]
    """The weekdays that are shut and the weekend days that are open."""


class CalendarRecorded(Event):
    topic = "calendar-recorded"
    range: CalendarRange
    extends: bool
    """An index was already using this calendar."""

    def filing(self) -> Filing:
        return Filing(self.topic, to_day(self.range.first) if self.extends else None)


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
            int(days[days > BEGINNING].min(initial=_day(self.date)))
            for name, days in self.columns.items()
            if name in ("priced_on", "shares_on")
        ]
        return Filing(self.kind, _day(self.date), min(looked_back, default=None), self.part)


class LevelsPublished(Event):
    """The figures of some indices, for days of one calendar quarter.

    The column `index` is a place in `indices`.
    """

    topic = "levels-published"
    indices: tuple[str, ...]
    first: dt.date
    through: tuple[dt.date, ...]
    """The last day here of each of `indices`."""
    basis: int
    """The position that the figures were calculated at."""
    rules: int
    software: str

    def filing(self) -> Filing:
        return Filing("levels", to_day(max(self.through)), to_day(self.first))


class LevelsRestated(LevelsPublished):
    """Replaces published figures. A row with no figures withdraws its day."""

    topic = "levels-restated"
    correction: str


class FindingsAccepted(Event):
    """Each finding has a `date`, `security`, `check`, `detail` and the `indices` it concerns."""

    topic = "findings-accepted"
    indices: tuple[str, ...]
    findings: tuple[dict[str, JsonValue], ...]


class IntradayRecorded(Event):
    """Indicative levels of one day. The columns are `time`, in nanoseconds, and the variants."""

    topic = "intraday-recorded"
    date: dt.date
    series: str
    basis: int
    """The position that the day's opening state was read at."""

    def filing(self) -> Filing:
        return Filing(self.topic, since=to_day(self.date))


class IntradayDisregarded(Event):
    topic = "intraday-disregarded"
    series: str
    time: dt.datetime

    def filing(self) -> Filing:
        return Filing(self.topic, since=to_day(self.time))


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


class CorrectionRecorded(Event):
    topic = "correction-recorded"
    id: str
    discovered: dt.date
    manifest: bool
    decision: Decision
    discretion: bool
    """The operator gave the decision."""
    impact_bp: float
    parts: tuple[Part, ...]
    changes: tuple[Change, ...]
    """The first of the changed facts. The facts' own events have them all."""
    reviews: tuple[str, ...] = ()
    """Reviews that read a corrected fact. Their outcomes stand."""
    revisits: str | None = None
    overturns: tuple[str, ...] = ()
    """Parts of earlier corrections whose facts it replaces without changing a published figure."""
    proposed_by: str | None = None

    def filing(self) -> Filing:
        first = min((_day(part.since) for part in self.parts), default=None)
        return Filing(self.topic, first, part=self.id)


class CorrectionProposed(CorrectionRecorded):
    """A correction as it was assessed, waiting for a second pair of eyes. It changes nothing."""

    topic = "correction-proposed"
    named: str
    """The index that the command named."""
    definition: Definition | None = None
    effective: dt.date | None = None
    """The date of the definition that `definition` replaces."""

    def filing(self) -> Filing:
        return Filing(self.topic, part=self.id)


class FactsProposed(Event):
    """The rows of one table of a proposed correction, with identifiers as text."""

    topic = "facts-proposed"
    correction: str
    kind: str
    reading: dict[str, JsonValue]

    def filing(self) -> Filing:
        return Filing(self.topic, part=self.correction)


class CorrectionRejected(Event):
    topic = "correction-rejected"
    id: str

    def filing(self) -> Filing:
        return Filing(self.topic, part=self.id)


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


class ReviewRecorded(Event):
    """Why a rulebook gave the rebalance that follows this event. No replay reads it.

    The columns are `candidate`, `selected`, `weight` and `why`, and a `label ...` for each column
    that the next review remembers.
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
