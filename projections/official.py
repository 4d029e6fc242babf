"""Official figures as a replay gives them, and where they differ from the published ones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise

import numpy as np

from domain.columns import Array
from domain.days import BEGINNING, END, Day, iso, quarter_end
from domain.errors import CalculationError
from projections.between import Between
from projections.checkpoints import CheckpointSaver
from projections.figures import LEVELS, Figures, calculate, defined
from projections.journal import Journal
from projections.publications import ToldInOrder
from projections.replay.forks import fork_of
from projections.replay.lanes import Lane
from projections.replay.periods import Period
from projections.replay.run import Replay

Spans = Mapping[str, tuple[Day, Day]]
"""A first and a last day for each index, by code."""


def lanes_of(journal: Journal, spans: Spans) -> list[Lane]:
    indices = journal.family.indices
    return [
        Lane(code, series)
        for code in sorted(spans)
        for series in indices[code].series(*spans[code])
    ]


def official_periods(
    journal: Journal, lanes: list[Lane], spans: Spans
) -> Iterator[dict[Lane, Period]]:
    """Each lane's first period on one course, then each one's second, and so on."""
    periods: dict[str, list[Period]] = {}
    for code, (first, last) in spans.items():
        own = [
            Period(span.course, max(first, span.first), min(last, span.last))
            for span in journal.official_spans(journal.family.indices[code])
            if max(first, span.first) <= min(last, span.last)
        ]
        periods[code] = [
            period._replace(fork=fork_of(period.course, following.course, journal))
            for period, following in pairwise(own)
        ] + own[-1:]
    for n in count():
        if not (
            due := {lane: periods[lane.code][n] for lane in lanes if n < len(periods[lane.code])}
        ):
            return
        yield due


def to_publish(
    replay: Replay,
    lanes: list[Lane],
    periods: dict[Lane, Period],
    saver: CheckpointSaver | None = None,
) -> Iterator[Figures]:
    """The figures that the definitions publish, a calendar quarter at a time."""
    for figures in calculate(replay, lanes, periods, fingerprints=True, saver=saver):
        if figures := defined(replay.journal, lanes, periods, figures):
            yield figures


def published_spans(journal: Journal, firsts: Mapping[str, Day]) -> dict[str, tuple[Day, Day]]:
    """From each index's first day through its last published one, where there are any."""
    through = journal.family.published_through
    return {
        code: (first, through(code)) for code, first in firsts.items() if first <= through(code)
    }


@dataclass(frozen=True)
class Differences:
    """The rows whose figures differ, before and after. A day that one side lacks is blank there."""

    lanes: list[Lane]
    old: Figures
    new: Figures

    def __bool__(self) -> bool:
        return len(self.old) > 0

    @cached_property
    def impacts_bp(self) -> Array:
        """By row and variant, from unrounded levels. Zero where either side has no level."""
        old, new = (
            np.column_stack([side[name] for name in LEVELS]) for side in (self.old, self.new)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            impacts: Array = np.nan_to_num(np.abs(new / old - 1) * 10_000, posinf=10_000)
        return impacts

    @cached_property
    def rows_by_index(self) -> dict[str, Array]:
        lanes, starts = np.unique(self.old["lane"], return_index=True)
        found: dict[str, list[Array]] = {}
        for lane, rows in zip(lanes, np.split(np.arange(len(self.old)), starts[1:]), strict=False):
            found.setdefault(self.lanes[lane].code, []).append(rows)
        return {code: np.concatenate(rows) for code, rows in found.items()}

    def first_day(self, code: str) -> Day:
        return int(self.old["day"][self.rows_by_index[code]].min())


def differences(
    replay: Replay,
    spans: Spans,
    saver: CheckpointSaver | None = None,
    first_only: bool = False,
) -> Differences:
    """Where the official replay departs from the published figures."""
    lanes = lanes_of(replay.journal, spans)
    publications = ToldInOrder(replay.journal, lanes)
    old, new = [], []
    for periods in official_periods(replay.journal, lanes, spans):
        for before, after in _side_by_side(replay, publications, periods, saver):
            if (differs := before.differs_from(after)).any():
                old.append(before.where(differs))
                new.append(after.where(differs))
                if first_only:
                    return Differences(lanes, old[0], new[0])
    return Differences(lanes, Figures.joined(old), Figures.joined(new))


def _side_by_side(
    replay: Replay,
    publications: ToldInOrder,
    periods: dict[Lane, Period],
    saver: CheckpointSaver | None,
) -> Iterator[tuple[Figures, Figures]]:
    """Published and replayed figures, aligned, for one stretch of days after another."""
    lanes = publications.lanes
    bounds = [periods[lane][1:3] if lane in periods else (END, BEGINNING) for lane in lanes]
    firsts, lasts = np.array(bounds).T

    def published(first: Day, last: Day) -> Figures:
        figures = publications.between(first, last)
        lane = figures["lane"]
        day = figures["day"]
        return figures.where((firsts[lane] <= day) & (day <= lasts[lane]))

    day = int(firsts.min())
    for figures in to_publish(replay, lanes, periods, saver):
        last = quarter_end(int(figures["day"][0]))
        yield published(day, last).aligned(figures)
        day = last + 1
    if day <= lasts.max():
        yield published(day, int(lasts.max())).aligned(Figures.joined([]))


def has_late_changes(journal: Journal, since_position: int) -> bool:
    """Whether any event after a position is dated on or before a published day of the family."""
    published = journal.family.source.published
    return bool(published) and Between(journal, since_position).first_day() <= max(
        published.values()
    )


def touched_spans(journal: Journal, since_position: int) -> Spans:
    """The published days whose official figures the events after a position can change."""
    since = Between(journal, since_position)
    firsts = {code: since.first_official_change(code) for code in journal.family.source.published}
    return published_spans(journal, firsts)


def described(found: Differences) -> str:
    """The earliest difference, in words."""
    row = int(found.old["day"].argmin())
    code, series = found.lanes[found.old["lane"][row]]
    where = f"{code} ({series}) on {iso(found.old['day'][row])}"
    if found.old.withdrawn[row] or found.new.withdrawn[row]:
        return f"whether there is a level for {where}"
    for name in LEVELS:
        old, new = found.old[name][row], found.new[name][row]
        if old != new and not (np.isnan(old) and np.isnan(new)):
            digits = 17 if f"{old:.12g}" == f"{new:.12g}" else 12
            change = f"from {old:.{digits}g} to {new:.{digits}g}"
            return f"the {name.replace('_', ' ')} of {where}, {change}"
    if not found.old.differs_from(found.new)[row]:
        return f"how the levels of {where} are rounded"
    same_holdings = found.old["holdings"][row] == found.new["holdings"][row]
    return f"the {'divisors' if same_holdings else 'index shares'} of {where}"


def refuse_empty_net_levels(replay: Replay) -> None:
    for code, cause in replay.untaxed.items():
        raise CalculationError(f"{code} cannot be published: {cause}", code)
