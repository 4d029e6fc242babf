"""The course of an index through its corrections: which facts it reads, and from when."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from domain.corrections import Part, Treatment
from domain.days import BEGINNING, END, Day, to_day
from domain.index import NOTHING, Hidden


class EffectiveDay(NamedTuple):
    """At this day's open the index starts to read some parts, and its level holds."""

    day: Day
    shows: Hidden
    reinvests: Hidden
    """Those of them whose difference in dividends is reinvested on the day."""


@dataclass(frozen=True)
class Course:
    """With nothing hidden, this is history as if every fact had been right from the start."""

    hidden: Hidden = NOTHING
    effective_days: tuple[EffectiveDay, ...] = ()

    def hidden_on(self, day: Day) -> Hidden:
        if not self.effective_days:
            return self.hidden
        return self.hidden.difference(
            *(effective.shows for effective in self.effective_days if effective.day <= day)
        )

    def showing(self, parts: Hidden) -> "Course":
        """The course on which `parts` were right from the start."""
        effective_days = (
            EffectiveDay(day, shows - parts, paid - parts)
            for day, shows, paid in self.effective_days
        )
        return Course(
            self.hidden - parts, tuple(effective for effective in effective_days if effective.shows)
        )

    def hiding(self, parts: Hidden) -> "Course":
        return Course(self.hidden | parts, self.effective_days) if parts else self

    def without_reinvesting(self) -> "Course":
        return Course(
            self.hidden,
            tuple(effective._replace(reinvests=NOTHING) for effective in self.effective_days),
        )

    def unread_key(self, day: Day, part_days: Mapping[str, Day]) -> str:
        """Equal for two courses that have the same market and holdings at the close of `day`."""
        return _names(self.hidden_on(day), day, part_days)

    def signature(self, day: Day, part_days: Mapping[str, Day]) -> str:
        """Equal for two courses that are the same through `day`."""
        words = [_names(self.hidden, day, part_days)]
        for first, shows, reinvests in self.effective_days:
            if first <= day:
                paid = ",".join(sorted(reinvests))
                words.append(f"{first}:{_names(shows, day, part_days)}:{paid}")
        return ";".join(words)

    @classmethod
    def from_signature(cls, signature: str) -> "Course":
        """The course as far as a signature tells it. Any other text is a ValueError."""
        hidden, *effective_days = signature.split(";")
        fields = (effective.split(":") for effective in effective_days)
        return cls(
            _labels(hidden),
            tuple(
                EffectiveDay(int(day), _labels(shows), _labels(paid)) for day, shows, paid in fields
            ),
        )


def _labels(names: str) -> Hidden:
    return frozenset(names.split(",")) - {""}


def _names(parts: Hidden, day: Day, part_days: Mapping[str, Day]) -> str:
    return ",".join(sorted(part for part in parts if part_days.get(part, BEGINNING) <= day))


class OfficialSpan(NamedTuple):
    """Days whose official figures come from one course. Catching up starts another."""

    first: Day
    last: Day
    course: Course


CORRECTED = (OfficialSpan(BEGINNING, END, Course()),)

Treatments = list[tuple[str, Treatment]]


def treatments_by_index(parts: Iterable[Part]) -> dict[str, Treatments]:
    found: dict[str, Treatments] = defaultdict(list)
    for part in parts:
        for outcome in part.outcomes:
            found[outcome.index] += [(part.label, each) for each in outcome.treatments]
    return dict(found)


def official_spans(
    treatments: Treatments, next_rebalance: Callable[[Day], Day]
) -> tuple[OfficialSpan, ...]:
    """The courses that give an index's official figures. It reads every other part throughout."""
    course = Course(
        frozenset(label for label, _ in treatments), _effective_days(treatments, next_rebalance)
    )
    catching_up = [
        (to_day(t.effective), label) for label, t in treatments if t.method == "catch up"
    ]
    spans = []
    first = BEGINNING
    for day in sorted({day for day, _ in catching_up}):
        spans.append(OfficialSpan(first, day - 1, course))
        first = day
        course = course.showing(frozenset(label for on, label in catching_up if on == day))
    return (*spans, OfficialSpan(first, END, course))


def acting_day(treatment: Treatment, next_rebalance: Callable[[Day], Day]) -> Day:
    """The day that a treatment acts on, or END if it has none."""
    day = END if treatment.method == "never" else to_day(treatment.effective)
    return next_rebalance(day) if treatment.method == "next rebalance" else day


def _effective_days(
    treatments: Treatments, next_rebalance: Callable[[Day], Day]
) -> tuple[EffectiveDay, ...]:
    by_day: dict[Day, Treatments] = defaultdict(list)
    for label, treatment in treatments:
        if treatment.method != "catch up":
            by_day[acting_day(treatment, next_rebalance)].append((label, treatment))
    return tuple(
        EffectiveDay(
            day,
            frozenset(label for label, _ in by_day[day]),
            frozenset(label for label, each in by_day[day] if each.method == "reinvest"),
        )
        for day in sorted(by_day)
        if day < END
    )
