"""Everything that can happen to an index. The topics here are the only ones a ledger may hold."""

from domain.events.adopting import HistoryAdopted, HistoryProposed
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
from domain.events.signing import CommandSigned, PersonAdded, PersonRemoved, TokenIssued

__all__ = [
    "TOPICS",
    "CalendarRange",
    "CalendarRecorded",
    "ChangeAnnounced",
    "CommandSigned",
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
    "HistoryAdopted",
    "HistoryProposed",
    "IndexCeased",
    "IndexCreated",
    "IntradayDisregarded",
    "IntradayRecorded",
    "LevelsPublished",
    "LevelsRestated",
    "MinuteRecorded",
    "NoticeIssued",
    "PersonAdded",
    "PersonRemoved",
    "RebalancePostponed",
    "Recorded",
    "ReviewRecorded",
    "SecuritiesListed",
    "SourceFile",
    "TokenIssued",
    "WarningsGiven",
    "columns_of",
    "stream_id",
]
