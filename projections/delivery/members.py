"""The members at a day's close and at the next open."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from domain.days import Day
from domain.index import Index
from projections.journal import Journal
from projections.members_table import COLUMNS, members_of
from projections.replay.lanes import Lane
from projections.replay.periods import Period
from projections.replay.run import Replay
from projections.views import course_on


class Pause(NamedTuple):
    """A day's open, or its close."""

    day: Day
    is_open: bool


def main_lane(index: Index) -> Lane:
    return Lane(index.code, index.currency)


def next_open(journal: Journal, index: Index, day: Day) -> Day | None:
    """The calculation day after one, unless the index has ceased by then."""
    following = journal.calendar(index).after(day)
    return following if following <= index.last_day else None


def close_and_open(
    replay: Replay, indices: Iterable[Index], day: Day
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One replay gives both, except for an index that a correction puts on a new course between."""
    journal = replay.journal
    periods = {}
    pauses: dict[Pause, set[Lane]] = defaultdict(set)
    new_periods = {}
    new_pauses: dict[Pause, set[Lane]] = defaultdict(set)
    for index in indices:
        lane = main_lane(index)
        course = course_on(journal, index, day)
        periods[lane] = Period(course, day, day)
        pauses[Pause(day, is_open=False)].add(lane)
        if (following := next_open(journal, index, day)) is None:
            continue
        if (next_course := course_on(journal, index, following)) == course:
            periods[lane] = Period(course, day, following)
            pauses[Pause(following, is_open=True)].add(lane)
        else:
            new_periods[lane] = Period(next_course, following, following)
            new_pauses[Pause(following, is_open=True)].add(lane)
    found = [*members_at(replay, periods, pauses), *members_at(replay, new_periods, new_pauses)]
    closes = [table for pause, table in found if not pause.is_open]
    opens = [table for pause, table in found if pause.is_open]
    return joined(closes), joined(opens)


def members_at(
    replay: Replay, periods: Mapping[Lane, Period], pauses: Mapping[Pause, set[Lane]]
) -> list[tuple[Pause, pd.DataFrame]]:
    """The members of some lanes at each of some pauses. The replay stops after the last."""
    found = []
    awaited = sum(map(len, pauses.values()))
    for group in replay.days(periods, opens=True):
        pause = Pause(group.day, group.is_open)
        if wanted := pauses.get(pause):
            places = [place for place, lane in enumerate(group.lanes.keys) if lane in wanted]
            found.append((pause, members_of(group, places)))
            awaited -= len(places)
        if not awaited:
            break
    return found


def joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(columns=[*COLUMNS, "index"])
    return pd.concat(tables, ignore_index=True)
