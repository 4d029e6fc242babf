"""Defining an index, and changing its methodology."""

from collections.abc import Mapping
from typing import Any

from ledger.api.base import Base
from ledger.arguments import FilePath, When, day_of, text_of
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
