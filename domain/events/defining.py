"""Defining an index, and its calendar."""

import datetime as dt

from domain.days import to_day
from domain.definition import Definition
from domain.events.base import Event, Filing, day_or_beginning
from domain.versions import Value, added_in


class IndexCreated(Event):
    topic = "index-created"
    definition: Definition


class DefinitionAmended(Event):
    topic = "definition-amended"
    definition: Definition
    effective: dt.date | None = None
    """None replaces the definition from the beginning."""
    part: str | None = None
    rules: str | None = added_in(2, None)
    """The text of a rulebook that has changed, which the index follows from now on."""
    rule_changes: tuple[str, ...] = added_in(2, ())
    """How `rules` differ from the earlier ones, in words. Empty if the file has only moved."""

    def filing(self) -> Filing:
        return Filing(self.topic, day_or_beginning(self.effective), part=self.part)


class RulesRecorded(Event):
    """The rulebook of an index that was published before any review had kept its text."""

    topic = "rules-recorded"
    first_format = 2
    rulebook: str
    text: str


class IndexCeased(Event):
    topic = "index-ceased"
    last_day: dt.date
    withdrawn: bool = added_in(2, False)
    """The cessation on that day is called off, and the index goes on."""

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
