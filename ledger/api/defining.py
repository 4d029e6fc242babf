"""Defining an index, and changing its methodology."""

from collections.abc import Mapping
from typing import Any

from ledger.api.base import Base
from ledger.api.overseeing import today_as_known
from ledger.arguments import FilePath, Moment, When, day_of, day_or, text_of
from ledger.commands.methodology import MethodologyText, methodology
from ledger.recording import definitions, notices


class Defining(Base):
    def create(self, definition: FilePath | Mapping[str, Any]) -> str:
        """Define an index from a TOML file, or a mapping of the same keys. Returns its code."""
        draft = definitions.read_definition(definition)
        with self._writing(creates=True) as writing:
            return definitions.create(writing, draft)

    def amend(
        self, code: str, definition: FilePath | Mapping[str, Any], *, effective: When, reason: str
    ) -> None:
        """Give an index a new methodology from a date. Earlier days keep theirs."""
        draft = definitions.read_definition(definition)
        day = day_of(effective, "--effective")
        why = text_of(reason, "--reason")
        with self._writing() as writing:
            definitions.amend(writing, code, draft, day, why)
            notices.tell_of_amendment(writing, code, day, why)

    def definition(
        self,
        code: str,
        date: When | None = None,
        *,
        known_at: Moment | None = None,
        rulebook: bool = False,
    ) -> MethodologyText:
        """The definition in force on a date, as TOML that `create` and `amend` accept.

        The date is today, or with `known_at` the day of the last event by then. With `rulebook`,
        the text is that of the rules. Its `to_dict()` also has the version and who recorded it.
        """
        with self._reading(known_at) as reading:
            day = day_or(date, "--date", today_as_known(reading, known_at))
            return methodology(reading, code, day, rulebook)
