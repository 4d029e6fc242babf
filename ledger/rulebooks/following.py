"""Which text of its rulebook an index follows: the file's, or the one on record."""

import json
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any

from domain.construction.errors import MissingRulebookError, RulebookError
from domain.days import END, NEVER, Day
from domain.index import Index
from domain.warning import warn
from ledger.rulebooks.finding import RulebookFile, Rules, find, rules_of
from ledger.rulebooks.recorded import RecordedRules, differences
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
        self._behind: dict[str, set[str]] = defaultdict(set)
        """The indices that keep to earlier rules, by rulebook."""

    def of(self, index: Index, day: Day, table: Mapping[str, Any]) -> Rules:
        """`table` is the index's `[construction]` on the day."""
        if (index.code, day) not in self._known:
            self._known[index.code, day] = self._choose(index, day, table)
        return self._known[index.code, day]

    def _choose(self, index: Index, day: Day, table: Mapping[str, Any]) -> Rules:
        name = str(table["rulebook"])
        try:
            current = self._find(name)
        except MissingRulebookError:
            # A ledger may be copied to where a user's rulebook is not.
            if (kept := self._recorded.on(index, name, day)) is None:
                raise
            warn(
                f"There is no rulebook at {name}, so {index.code} follows the text that its "
                f"{kept.by} kept. To change the rules, `amend` it with a new file."
            )
            return self._bind(table, kept.file)
        is_published = self._journal.family.published_through(index.code) > NEVER
        if not is_published or index.definition.is_slice:
            return self._bind(table, current)
        kept = self._recorded.on(index, name, day)
        if kept is None or not differences(kept.file, current):
            return self._bind(table, current)
        try:
            rules = self._bind(table, kept.file)
        except RulebookError:
            # An earlier version recorded no text with an amendment, whose parameters need the new.
            return self._bind(table, current)
        if not self._will_adopt(index, current):
            self._warn_of_change(index, name)
        return rules

    def _will_adopt(self, index: Index, current: RulebookFile) -> bool:
        last = self._recorded.on(index, current.name, END)
        return last is not None and not differences(last.file, current)

    def _bind(self, table: Mapping[str, Any], file: RulebookFile) -> Rules:
        key = json.dumps(table), file.full_text
        if key not in self._bound:
            self._bound[key] = rules_of(table, lambda name: file)
        return self._bound[key]

    def _warn_of_change(self, index: Index, name: str) -> None:
        if index.code in self._behind[name]:
            return
        self._behind[name].add(index.code)
        if len(self._behind[name]) > _NAMED_AT_MOST:
            warn(f"More published indices keep to earlier rules of {name}. `amend` each of them.")
            return
        warn(
            f"The rulebook {name} has changed. {index.code} is published, so it keeps to the rules "
            "that were recorded for it. To adopt the new ones, `amend` it with its definition."
        )
