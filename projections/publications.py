"""What users were told: published figures, read from and written to events."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from domain.days import Day, quarter_end, to_date
from domain.events import LevelsPublished, LevelsRestated
from projections.figures import NUMBERS, Figures
from projections.journal import Journal
from projections.paging import paged
from projections.replay.lanes import Lane
from projections.stored import recorded_from
from projections.tables import events

_KEPT = ("day", *NUMBERS, "holdings", "seal")


def event_fields(lanes: Sequence[Lane], figures: Figures) -> dict[str, Any]:
    """The fields of a publication or restatement that holds `figures`."""
    present = np.unique(figures["lane"]).tolist()
    codes = {code: place for place, code in enumerate(sorted({lanes[n].code for n in present}))}
    index = np.array([codes.get(lane.code, -1) for lane in lanes], np.int32)[figures["lane"]]
    through = np.full(len(codes), figures["day"].min())
    np.maximum.at(through, index, figures["day"])
    series = np.array([lane.series for lane in lanes], dtype=object)[figures["lane"]]
    return {
        "indices": tuple(codes),
        "first": to_date(figures["day"].min()),
        "through": tuple(map(to_date, through)),
        "columns": {"index": index, "series": series, **{name: figures[name] for name in _KEPT}},
    }


def figures_in(event: LevelsPublished, places: dict[Lane, int]) -> Figures:
    """The event's rows for some lanes."""
    columns = event.columns
    lane = np.full(len(columns["index"]), -1, dtype=np.intp)
    for series in {each.series for each in places}:
        of_index = np.array([places.get(Lane(code, series), -1) for code in event.indices])
        rows = np.flatnonzero(of_index[columns["index"]] >= 0)
        rows = rows[columns["series"][rows] == series]
        lane[rows] = of_index[columns["index"][rows]]
    return Figures({"lane": lane, **{name: columns[name] for name in _KEPT}}).where(lane >= 0)


def publications(journal: Journal, first: Day, last: Day) -> Iterator[tuple[int, LevelsPublished]]:
    """The publications and restatements of any day between two, in order of position."""
    e = events.c
    within = (e.day.between(first, quarter_end(min(last, 90_000))), e.since <= last)
    for row in paged(journal.connection, *journal.criteria("levels"), *within):
        event = recorded_from(row).event
        if isinstance(event, LevelsPublished):
            yield row["position"], event


def told(
    journal: Journal, lanes: Sequence[Lane], first: Day, last: Day, original: bool = False
) -> Figures:
    """Each published day as last restated, or as first published.

    Further columns give the event's `position` and `basis`, and whether it `restated` the day.
    """
    places = {lane: place for place, lane in enumerate(lanes)}
    parts = []
    for position, event in publications(journal, first, last):
        figures = figures_in(event, places)
        figures = figures.where((figures["day"] >= first) & (figures["day"] <= last))
        about = {
            "position": position,
            "basis": event.basis,
            "restated": isinstance(event, LevelsRestated),
        }
        extra = {name: np.full(len(figures), value) for name, value in about.items()}
        parts.append(Figures({**figures.columns, **extra}))
    if not parts:
        none = {name: np.empty(0, np.int64) for name in ("position", "basis")}
        return Figures({**Figures.joined([]).columns, **none, "restated": np.empty(0, bool)})
    return Figures.joined(parts[::-1] if original else parts)


class ToldInOrder:
    """The published figures of some lanes. Days that were read last time are not read again."""

    def __init__(self, journal: Journal, lanes: list[Lane]) -> None:
        self._journal = journal
        self.lanes = lanes
        self._read: tuple[Day, Day, Figures] | None = None

    def between(self, first: Day, last: Day) -> Figures:
        if self._read is None or first < self._read[0] or last > self._read[1]:
            self._read = (first, last, told(self._journal, self.lanes, first, last))
        figures = self._read[2]
        return figures.where((first <= figures["day"]) & (figures["day"] <= last))
