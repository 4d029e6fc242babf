"""The official view of one index, built from plain histories.

The independent calculator knows nothing of corrections. The official figures take each day's sums
from the plain history of the facts that the index reads on that day, and chain them with divisors.
Catching up chains all the days anew. A reinvestment adds to one day's dividends.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from functools import lru_cache
from math import isclose

from tests.corrections.model.facts import CATCH_UP, HOLD, REINVEST, WAIT, Entry, in_force
from tests.model.calculator import VARIANTS, Story, calculate
from tests.model.terms import Refused, rounded

SOURCE = "X"
"""The index whose stream holds the family's market facts."""

EXCHANGE_HOLIDAYS = {
    "weekdays": (),
    "XNYS": (date(2024, 3, 29),),
    "XLON": (date(2024, 3, 29), date(2024, 4, 1), date(2024, 5, 6)),
}
"""Good Friday, Easter Monday and the May bank holiday, which are all that the evenings reach."""


@dataclass(frozen=True)
class Figures:
    """What is published of one day. Levels and divisors go by series and variant."""

    levels: dict
    divisors: dict
    index_shares: dict
    decimals: int | None
    """How the levels are rounded when they are shown."""

    @property
    def members(self):
        return self.index_shares.keys()

    def same_as(self, other):
        return (
            other is not None
            and self.decimals == other.decimals
            and agree(self.levels, other.levels)
            and agree(self.divisors, other.divisors)
            and agree(self.index_shares, other.index_shares)
        )


def agree(one, two):
    """Whether two tables of figures differ by no more than the noise of arithmetic."""
    return one.keys() == two.keys() and all(
        isclose(one[key], two[key], rel_tol=1e-12) for key in one
    )


def changed_days(before, after):
    days = sorted(before.keys() | after.keys())
    return [day for day in days if day not in before or not before[day].same_as(after.get(day))]


def definitions_of(facts, code):
    """An index's definitions by the day that each takes effect, oldest first."""
    own = in_force(fact for fact in facts if fact.kind == "definitions" and fact.owner == code)
    return sorted((fact.day, fact.row["rules"]) for fact in own.values())


def rules_on(facts, code, day):
    return [rules for start, rules in definitions_of(facts, code) if start <= day][-1]


class Calendar:
    """An index keeps its source's holidays when the two follow the same calendar."""

    def __init__(self, facts, code):
        name, sources = (rules_on(facts, each, date.min)["calendar"] for each in (code, SOURCE))
        owners = {code, SOURCE} if name == sources else {code}
        recorded = in_force(f for f in facts if f.kind == "holidays" and f.owner in owners)
        self.holidays = {*EXCHANGE_HOLIDAYS[name], *(fact.day for fact in recorded.values())}

    def is_open(self, day):
        return day.weekday() < 5 and day not in self.holidays

    def after(self, day, count=1):
        while count:
            day += timedelta(days=1)
            count -= self.is_open(day)
        return day

    def on_or_after(self, day):
        return self.after(day - timedelta(days=1))

    def days_after(self, first, last):
        """The number of calculation days after the first, through the last."""
        days = (first + timedelta(days=n + 1) for n in range((last - first).days))
        return sum(map(self.is_open, days))


@lru_cache(maxsize=512)
def _plain_history(code, facts):
    """The story that some facts tell of an index, and its closes if none was ever corrected."""
    tables = defaultdict(list)
    for fact in facts:
        if fact.owner in (None, code) and fact.kind not in ("definitions", "holidays"):
            tables[fact.kind].extend(fact.rows)
    tables["holidays"] = [{"date": day} for day in Calendar(facts, code).holidays]
    (_, first), *amendments = definitions_of(facts, code)
    story = Story(first, tables, amendments)
    closes = calculate(story, series_of(first))
    if any(None in sums.cash.values() for close in closes.values() for sums in close.sums.values()):
        raise Refused("the evenings keep to dividends whose tax is known")
    return story, closes


def series_of(rules):
    return [rules["currency"], *rules.get("also_in", ())]


def _one_for_each_treatment(entry, code):
    earlier = entry.treatments[code].follows if code in entry.treatments else None
    return [Entry(entry.fact, treatments={code: earlier}), entry] if earlier else [entry]


class Official:
    """The official view of an index through a day, after some entries."""

    def __init__(self, entries, code, through):
        self.code = code
        self.through = through
        self.entries = [
            each
            for entry in entries
            if entry.fact.owner in (None, code) or entry.fact.kind in ("definitions", "holidays")
            for each in _one_for_each_treatment(entry, code)
        ]
        self.treatments = {
            entry: entry.treatments[code] for entry in self.entries if code in entry.treatments
        }
        self._histories = {}
        self.starts = self._first_days_read()

    def _first_days_read(self):
        """What waits for a rebalance is read at the first one that the index knows of by then."""
        starts = {e: date.max if t.method == WAIT else t.day for e, t in self.treatments.items()}
        if not (waiting := self._with(WAIT)):
            return starts
        calendar = Calendar([e.fact for e in self.entries if e not in starts], self.code)
        lists = [entry for entry in self.entries if entry.fact.kind == "rebalances"]
        for day in sorted({calendar.on_or_after(entry.fact.day) for entry in lists}):
            known = in_force(entry.fact for entry in lists if starts.get(entry, day) <= day)
            if any(calendar.on_or_after(fact.day) == day for fact in known.values()):
                due = (entry for entry in waiting if self.treatments[entry].day <= day)
                starts |= {entry: min(day, starts[entry]) for entry in due}
        return starts

    def facts_told(self):
        """The facts that the last day's figures rest on, by key."""
        return self._facts(self._unread(self.through, self._caught_up(self.through)))

    def figures(self):
        """The figures of each calculation day."""
        days = {self.starts[entry] for entry in self._with(CATCH_UP)}
        shown = {}
        for start in sorted({date.min, *days}):
            if start <= self.through:
                end = min((day for day in days if day > start), default=date.max)
                chained = self._chain(self._caught_up(start), end)
                shown |= {day: figures for day, figures in chained.items() if day >= start}
        return shown

    def last_course(self):
        """Every day of the history that the last day's figures come from."""
        return self._chain(self._caught_up(self.through), date.max)

    def _with(self, method):
        return [entry for entry, each in self.treatments.items() if each.method == method]

    def _caught_up(self, day):
        return frozenset(entry for entry in self._with(CATCH_UP) if self.starts[entry] <= day)

    def _unread(self, day, known):
        """Only what is `known` has been caught up with, whatever the day."""
        read = {
            entry
            for entry, treatment in self.treatments.items()
            if treatment.method in (HOLD, REINVEST, WAIT) and self.starts[entry] <= day
        }
        return frozenset(self.treatments.keys() - read - known)

    def _facts(self, unread):
        return in_force(entry.fact for entry in self.entries if entry not in unread)

    def _history(self, unread):
        if unread not in self._histories:
            facts = self._facts(unread).values()
            due = frozenset(fact for fact in facts if fact.day <= self.through)
            self._histories[unread] = _plain_history(self.code, due)
        return self._histories[unread]

    def _chain(self, known, end):
        """The figures of the days before `end`, with the `known` facts right from the start."""
        figures, carried = {}, {}
        for day in self._history(self._unread(date.min, known))[1]:
            if day >= end:
                break
            story, closes = self._history(self._unread(day, known))
            rules = story.rules_on(day)
            levels, divisors = {}, {}
            for series in series_of(rules):
                owed = self._owed(day, series, known, figures)
                for variant, found in _close(closes[day], series, rules, carried, owed).items():
                    levels[series, variant], divisors[series, variant] = found
            decimals = rules.get("rounding", {}).get("level")
            figures[day] = Figures(levels, divisors, closes[day].index_shares, decimals)
            carried = {
                key: _level_carried(closes[day], key[0], rules, levels[key]) for key in levels
            }
        return figures

    def _owed(self, day, series, known, figures):
        """The dividend points by variant that the day's reinvestments make good."""
        reinvested = self._with(REINVEST)
        today = {entry for entry in reinvested if self.starts[entry] == day}
        if not today:
            return dict.fromkeys(VARIANTS, 0)
        earlier = known.union(entry for entry in reinvested if self.starts[entry] < day)
        old = self._points(series, earlier, figures)
        new = self._points(series, earlier | today, figures)
        return {variant: new[variant] - old[variant] for variant in VARIANTS}

    def _points(self, series, known, figures):
        """The dividends of the days so far, in points of the price index on each ex-date."""
        points = dict.fromkeys(VARIANTS, 0)
        for day in list(figures)[1:]:
            sums = self._history(self._unread(day, known))[1][day].sums[series]
            if sums.closing:
                divisor = sums.closing / figures[day].levels[series, "price"]
                for variant in VARIANTS:
                    points[variant] += sums.cash[variant] / divisor
        return points


def _divisor(value, level, rules):
    if value <= 0 or level <= 0:
        raise Refused("the evenings keep to indices that are worth something")
    decimals = rules.get("rounding", {}).get("divisor")
    if decimals is None:
        return float(value / level)
    # The inputs are doubles, whose noise must not decide a figure that is exactly half-way.
    return float(rounded(Fraction(f"{float(value / level):.15g}"), decimals))


def _resets_after_the_close(series, rules):
    return rules["convention"] == "refinitiv" or series == "local"


def _level_carried(close, series, rules, level):
    """The market value over the divisor after the close: the level, but for rounding."""
    if close.sums and not _resets_after_the_close(series, rules):
        return level
    return close.values[series] / _divisor(close.values[series], level, rules)


def _close(close, series, rules, carried, owed):
    """One day's level and closing divisor, by variant."""
    value = close.values[series]
    if not close.sums:
        base = float(rules["base_value"])
        return dict.fromkeys(VARIANTS, (base, _divisor(value, base, rules)))
    sums = close.sums[series]
    price_divisor = _divisor(sums.opening, carried[series, "price"] * sums.kept, rules)
    found = {}
    for variant in VARIANTS:
        cash = sums.cash[variant] + owed[variant] * price_divisor
        start = carried[series, variant] * sums.kept
        if rules["convention"] == "refinitiv":
            divisor = _divisor(sums.opening, start, rules)
            level = (sums.closing + cash) / divisor
        else:
            divisor = _divisor(sums.opening - cash, start, rules)
            level = sums.closing / divisor
        if _resets_after_the_close(series, rules):
            divisor = _divisor(value, level, rules)
        found[variant] = level, divisor
    return found
