"""An explanation as a frame: from the previous level to this one, each input naming its event."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from domain.corrections import Method, correction_id
from domain.days import Day, iso
from domain.definition import VARIANTS, Definition
from domain.events import CorrectionRecorded
from domain.rounding import rounded
from projections import views
from projections.answers.parties import correction_of, with_parties
from projections.chain import stamp_text
from projections.divisor_steps import POINTS, Row, row
from projections.explanation import MADE_GOOD, Explanation
from projections.figures import DIVISORS, LEVELS, NUMBERS
from projections.filings import look_up
from projections.journal import Journal
from projections.publications import told
from projections.reading import Reading
from projections.replay.lanes import Lane
from projections.replay.run import Replay
from projections.tables import events

_CELLS = ("step", "security", "detail", "before", "after", *POINTS, *DIVISORS, "position")
_SOURCES = ("actor", "file", "recorded_at", "correction")
_NOISE = 1e-11
_MOVE_HOLDINGS: tuple[Method, ...] = ("hold", "next rebalance")


def explain(
    reading: Reading, journal: Journal, lane: Lane, day: Day, view: views.View
) -> pd.DataFrame:
    """The points of every row but the last add up to the last."""
    with reading.replay(journal) as replay:
        found = Explanation(replay, lane, day, view)
        rows = list(_base(found) if found.is_base_day else _from_the_eve(replay, lane, found, view))
    definition = journal.family.indices[lane.code].definition_on(day, found.group.setting.hidden)
    level = rounded(found.levels, definition.rounding.level)
    rest = level - np.nansum([[each.get(name, 0.0) for name in POINTS] for each in rows], axis=0)
    if (np.abs(rest) > _NOISE * level).any():
        rows.append(row("rounding", rest, detail="of divisors, and of the levels that are shown"))
    # The original view is replayed from before its publication, which only a later journal has.
    named = _publication(reading.journal(lane.code), lane, day, view)
    rows.append(row("level", level, found.divisors, **named))
    frame = _frame(rows, definition)
    return frame.join(_sources(reading, frame["position"]), on="position")


def _frame(rows: list[Row], definition: Definition) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=_CELLS).astype({"position": "Int64"})
    for variant, points, divisor in zip(VARIANTS, POINTS, DIVISORS, strict=True):
        if variant not in definition.variants:
            frame[[points, divisor]] = np.nan
    return frame


def _base(found: Explanation) -> Iterator[Row]:
    for each in found.steps:
        yield {name: cell for name, cell in each.items() if name not in (*POINTS, *DIVISORS)}
    detail = "each divisor is the market value over it"
    value = float(found.group.lanes.value[0])
    yield row("base value", found.levels, detail=detail, after=value)


def _from_the_eve(
    replay: Replay, lane: Lane, found: Explanation, view: views.View
) -> Iterator[Row]:
    """The replay's own previous figures differ from those shown on a day that catches up."""
    journal = replay.journal
    view = "official" if view == "original" else view
    index = journal.family.indices[lane.code]
    eve = found.day - 1
    hidden = views.course_on(journal, index, eve, view).hidden_on(eve)
    eve = journal.calendar(index, hidden).on_or_before(eve)
    replayed = np.concatenate([found.previous_levels, found.previous_divisors])
    shown = views.history(replay, lane, view, eve, eve)[list(NUMBERS)].to_numpy()[0]
    levels, divisors = np.split(np.where(np.isnan(shown), replayed, shown), [len(LEVELS)])
    start = rounded(levels, index.definition_on(eve, hidden).rounding.level)
    yield row("previous level", start, divisors, **_publication(journal, lane, eve, view))
    acting = partial(_corrections_acting, journal, lane, eve, found.day)
    if not np.array_equal([*levels, *divisors], replayed, equal_nan=True):
        named = acting("to the figures of the corrected history", ("catch up",))
        yield row("catch-up", found.previous_levels - levels, found.previous_divisors, **named)
    for step in found.steps:
        if step["step"] == "correction":
            reinvests = step["detail"] == MADE_GOOD
            step |= acting(step["detail"], ("reinvest",) if reinvests else _MOVE_HOLDINGS)
        yield step


def _corrections_acting(
    journal: Journal, lane: Lane, eve: Day, day: Day, detail: str, methods: tuple[Method, ...]
) -> Row:
    """Names those that take effect on the day by one of `methods`. The position is the last's."""
    index = journal.family.indices[lane.code]
    todays = [
        (correction_id(label), treatment.method)
        for label, treatment in journal.treatments.get(lane.code, ())
        if eve < journal.acting_day(index, treatment) <= day
    ]
    ids = {name for name, method in todays if method in methods} or dict(todays).keys()
    query = journal.select(events.c.position, events.c.part, kind=CorrectionRecorded.topic)
    found = look_up(journal.connection, query.where(events.c.part.in_(list(ids))))
    if not (by_position := dict(sorted((each.position, each.part) for each in found))):
        return {"detail": detail}
    names = ", ".join(by_position.values())
    return {"detail": f"{detail}: {names}", "position": max(by_position)}


def _publication(journal: Journal, lane: Lane, day: Day, view: views.View) -> Row:
    published = told(journal, [lane], day, day, original=view == "original")
    if not published or view == "corrected":
        return {"detail": iso(day)}
    status = "restated" if published["restated"][0] else "published"
    return {"detail": f"{iso(day)}, {status}", "position": int(published["position"][0])}


def _sources(reading: Reading, positions: "pd.Series[int]") -> pd.DataFrame:
    wanted = events.c.position.in_([int(each) for each in positions.dropna().unique()])
    found = {
        each.position: (
            each.actor,
            each.event.file and each.event.file.name,
            stamp_text(each.recorded_at),
            correction_of(each.event),
        )
        for each in reading.events(wanted)
    }
    index = pd.Index(list(found), dtype="Int64")
    return with_parties(reading, pd.DataFrame(list(found.values()), index, _SOURCES))
