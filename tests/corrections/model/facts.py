"""The facts of the model, and the entries that say how each index comes to read them."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

KEYS = {
    "securities": ("date", "security"),
    "prices": ("date", "security"),
    "fx": ("date", "base", "quote"),
    "shares": ("date", "security"),
    "dividends": ("ex_date", "security", "type"),
    "actions": ("ex_date", "security", "type", "other"),
    "taxes": ("date", "country"),
    "rebalances": ("effective_date",),
    "changes": ("effective_date", "security"),
    "holidays": ("date",),
    "definitions": ("effective_date",),
}
"""The columns that identify a fact of each kind. The first is its date."""


@dataclass(frozen=True, eq=False)
class Fact:
    """One row of a table, one attribute, a whole rebalance or a whole definition."""

    kind: str
    rows: tuple
    owner: str | None = None
    """The index that it belongs to. A fact about the market has none."""
    retracts: bool = False

    @property
    def row(self):
        return self.rows[0]

    @cached_property
    def day(self):
        """A fact without a date holds from the beginning."""
        return self.row.get(KEYS[self.kind][0], date.min)

    @cached_property
    def key(self):
        names = KEYS[self.kind]
        attribute = self.row.keys() - names if self.kind == "securities" else ()
        return self.kind, self.owner, *map(self.row.get, names), *attribute

    @cached_property
    def securities(self):
        columns = ("security", "other", "replaces")
        return frozenset(row[name] for row in self.rows for name in columns if name in row)

    @property
    def named(self):
        """The securities that its rows are about. A rebalance is retracted by its date alone."""
        return frozenset() if self.retracts and self.kind == "rebalances" else self.securities

    def says_the_same(self, other):
        """Whether recording it after `other`, which may be None, would change nothing."""
        if other is None or other.retracts:
            return self.retracts
        return not self.retracts and self.rows == other.rows

    def but(self, **cells):
        return replace(self, rows=tuple(row | cells for row in self.rows), retracts=False)

    def moved_to(self, day):
        return self.but(**{KEYS[self.kind][0]: day})

    def retraction(self):
        return replace(self, retracts=True)

    def __repr__(self):
        rows = [",".join(f"{name}={cell}" for name, cell in row.items()) for row in self.rows]
        words = ["retract" if self.retracts else None, self.kind, self.owner, " | ".join(rows)]
        return f"<{' '.join(filter(None, words))}>"


def one_row(kind, owner=None, **cells):
    return Fact(kind, (cells,), owner)


CATCH_UP = "catch up"
REINVEST = "reinvest"
HOLD = "level holds"
WAIT = "wait for a rebalance"
IGNORE = "never read"


@dataclass(frozen=True)
class Treatment:
    """How an index that is not restated comes to read a corrected fact, and from which day."""

    method: str
    day: date = date.max
    follows: "Treatment | None" = None
    """One that had already acted when the committee chose this one."""


@dataclass(frozen=True, eq=False)
class Entry:
    """A recorded fact. An index for which it has no treatment reads it from the start."""

    fact: Fact
    correction: str | None = None
    treatments: dict = field(default_factory=dict)
    kind: tuple | None = None
    """The kind of error that it mends, if it affected an index."""
    part: tuple | None = None
    """It is equal for the entries that one correction decided together."""


def as_right(facts):
    """Entries that every index reads from the start."""
    return [Entry(fact) for fact in facts]


def in_force(facts):
    """The last fact of each key, by key, without those that are retracted."""
    latest = {fact.key: fact for fact in facts}
    return {key: fact for key, fact in latest.items() if not fact.retracts}
