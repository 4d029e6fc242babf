"""Everything that can happen to an index. The topics here are the only ones a ledger may hold."""

from domain.events.base import TOPICS, Event, Filing, Recorded, SourceFile, columns_of, stream_id
from domain.events.correcting import (
    CorrectionProposed,
    CorrectionRecorded,
    CorrectionRejected,
    FactsProposed,
)
from domain.events.defining import (
    CalendarRange,
    CalendarRecorded,
    DefinitionAmended,
    IndexCeased,
    IndexCreated,
)
from domain.events.governing import (
    ChangeAnnounced,
    MinuteRecorded,
    NoticeIssued,
    RebalancePostponed,
)
from domain.events.publishing import (
    FindingsAccepted,
    IntradayDisregarded,
    IntradayRecorded,
    LevelsPublished,
    LevelsRestated,
    WarningsGiven,
)
from domain.events.recording import FactsRecorded, FileRead, ReviewRecorded, SecuritiesListed

__all__ = [
    "TOPICS",
    "CalendarRange",
    "CalendarRecorded",
    "ChangeAnnounced",
    "CorrectionProposed",
    "CorrectionRecorded",
    "CorrectionRejected",
    "DefinitionAmended",
    "Event",
    "FactsProposed",
    "FactsRecorded",
    "FileRead",
    "Filing",
    "FindingsAccepted",
    "IndexCeased",
    "IndexCreated",
    "IntradayDisregarded",
    "IntradayRecorded",
    "LevelsPublished",
    "LevelsRestated",
    "MinuteRecorded",
    "NoticeIssued",
    "RebalancePostponed",
    "Recorded",
    "ReviewRecorded",
    "SecuritiesListed",
    "SourceFile",
    "WarningsGiven",
    "columns_of",
    "stream_id",
]
