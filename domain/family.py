"""A source and the indices that take their market facts from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from domain.days import BEGINNING, Day, to_day
from domain.index import Index, RulesFrom


@dataclass(frozen=True)
class Family:
    """A source, and those of the indices on it that a command works with."""

    source: Index
    indices: dict[str, Index]
    on_trial: Mapping[str, Day] = field(default_factory=dict)
    """The first day of each part whose facts are written but whose correction is not."""
    later_source: Index | None = None
    """The source as it was later, if days are to follow the rules that later published them."""

    def rules_of(self, code: str) -> tuple[RulesFrom, ...]:
        return (self.later_source or self.source).rules_of(code)

    def rules_on(self, code: str, day: Day) -> int:
        return [rules for first, rules in self.rules_of(code) if first <= day][-1]

    def published_through(self, code: str) -> Day:
        """NEVER for an index that has not been published."""
        return self.source.published_through(code)

    @cached_property
    def places(self) -> dict[str, int]:
        """Each identifier's place in the roster."""
        return {name: place for place, name in enumerate(self.source.roster)}

    @cached_property
    def part_days(self) -> dict[str, Day]:
        """The first day that each part of a correction can change."""
        recorded = {
            label: BEGINNING if part.since is None else to_day(part.since)
            for label, part in self.source.parts.items()
        }
        return {**recorded, **self.on_trial}
