"""Which text of its rulebook an index follows: the file's, or the one on record."""

import json
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any

from domain.construction.errors import MissingRulebookError, RulebookError
from domain.days import END, NEVER, Day
from domain.errors import InputError
from domain.index import Index
from domain.warning import warn
from ledger.rulebooks.comparing import are_alike
from ledger.rulebooks.finding import RulebookFile, Rules, find, rules_of
from ledger.rulebooks.recorded import Kept, RecordedRules, rulebook_of
from projections.journal import Journal

_NAMED_AT_MOST = 5


class FollowedRules:
    """A rulebook is part of the methodology, so a published index changes it only by `amend`.

    Until an index is published it follows the file, so that rules can be tried out.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._recorded = RecordedRules(journal)
        self._find = cache(find)
        self._bound: dict[tuple[str, str], Rules] = {}
        self._known: dict[tuple[str, Day], Rules] = {}
        self._warned: dict[str, set[str]] = defaultdict(set)
        """The indices that do not follow their rulebook's file, by rulebook."""

    def of(self, index: Index, day: Day, table: Mapping[str, Any]) -> Rules:
        """`table` is the index's `[construction]` on the day."""
        if (index.code, day) not in self._known:
            self._known[index.code, day] = self._choose(index, day, table)
        return self._known[index.code, day]

    def _choose(self, index: Index, day: Day, table: Mapping[str, Any]) -> Rules:
        name = str(table["rulebook"])
        is_published = self._journal.family.published_through(index.code) > NEVER
        try:
            current = self._find(name)
        except InputError as error:
            # A ledger may be copied to where a user's rulebook is not, and a file may be half
            # edited. Neither may stop the evening's work.
            may_do_without = is_published or isinstance(error, MissingRulebookError)
            kept = self._recorded.on(index, name, day) if may_do_without else None
            if kept is None:
                raise
            self._warn_of_file(index, name, kept, error)
            return self._bind(table, kept.file)
        if not is_published or index.definition.is_slice:
            return self._bind(table, current)
        kept = self._recorded.on(index, name, day)
        if kept is None or are_alike(kept.file, current, table):
            return self._bind(table, current)
        try:
            rules = self._bind(table, kept.file)
        except RulebookError:
            # An earlier version recorded no text with an amendment, whose parameters need the new.
            return self._bind(table, current)
        if not self._will_adopt(index, current):
            self._warn(
                index,
                name,
                f"The rulebook {name} has changed. {index.code} is published, so it keeps to the "
                "rules that were recorded for it. To adopt the new ones, `amend` it with its "
                "definition.",
            )
        return rules

    def _will_adopt(self, index: Index, current: RulebookFile) -> bool:
        last = self._recorded.on(index, current.name, END)
        table = index.definition.construction or {}
        return last is not None and are_alike(last.file, current, table)

    def _bind(self, table: Mapping[str, Any], file: RulebookFile) -> Rules:
        key = json.dumps(table), file.full_text
        if key not in self._bound:
            self._bound[key] = rules_of(table, lambda name: file)
        return self._bound[key]

    def _warn_of_file(self, index: Index, name: str, kept: Kept, error: InputError) -> None:
        follows = f"{index.code} follows the text that its {kept.by} kept."
        if isinstance(error, MissingRulebookError):
            remedy = "If the file has moved, `amend` the index with its new path."
            self._warn(index, name, f"There is no rulebook at {name}, so {follows} {remedy}")
        else:
            self._warn(index, name, f"The rulebook {name} cannot be read, so {follows} {error}")

    def _warn(self, index: Index, name: str, message: str) -> None:
        """Once for each index, and not of a file that an amendment has since replaced."""
        warned = self._warned[name]
        if index.code in warned or name != rulebook_of(index.definition):
            return
        warned.add(index.code)
        if len(warned) > _NAMED_AT_MOST:
            message = f"More indices keep to the recorded rules of {name}. `amend` each of them."
        warn(message)
