"""An explanation as a frame: from the previous level to this one, each input naming its event."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.days import Day, iso
from domain.definition import VARIANTS
from domain.events import CorrectionRecorded
from domain.rounding import rounded
from ledger.store.chain import stamp_text
from ledger.store.reading import Reading
from projections import views
from projections.explanation import POINTS, Explanation, Row, row
from projections.figures import DIVISORS, LEVELS
from projections.journal import Journal
from projections.publications import told
from projections.replay.lanes import Lane
from projections.tables import events

_CELLS = ("step", "security", "detail", "before", "after", *POINTS, *DIVISORS, "position")
_SOURCES = ("actor", "file", "recorded_at")
_NOISE = 1e-11


def explain(
    reading: Reading, journal: Journal, lane: Lane, day: Day, view: views.View
) -> pd.DataFrame:
    """The points of every row but the last add up to the last."""
    index = journal.family.indices[lane.code]
    with reading.replay(journal) as replay:
        found = Explanation(replay, lane, day, view)
        rows = list(_base(found)) if found.is_base_day else None
        if rows is None:
            calendar = journal.calendar(
                index, views.course_on(journal, index, day - 1, view).hidden_on(day - 1)
            )
            eve = calendar.on_or_before(day - 1)
            seen: views.View = "official" if view == "original" else view
            shown = views.history(replay, lane, seen, eve, eve)[list(LEVELS)].to_numpy()[0]
            rows = [*_from_the_eve(reading, journal, lane, found, eve, shown), *found.steps]
    definition = index.definition_on(day, found.group.setting.hidden)
    level = rounded(found.levels, definition.rounding.level)
    rest = level - np.nansum([[each.get(name, 0.0) for name in POINTS] for each in rows], axis=0)
    if (np.abs(rest) > _NOISE * level).any():
        rows.append(row("rounding", rest, detail="of divisors, and of the levels that are shown"))
    rows.append(row("level", level, found.divisors, **_publication(journal, lane, day, view)))
    frame = pd.DataFrame(rows, columns=_CELLS).astype({"position": "Int64"})
    for variant, points, divisor in zip(VARIANTS, POINTS, DIVISORS, strict=True):
        if variant not in definition.variants:
            frame[[points, divisor]] = np.nan
    return frame.join(_sources(reading, frame["position"]), on="position")


def _base(found: Explanation) -> Iterator[Row]:
    yield from (
        {name: cell for name, cell in each.items() if name not in (*POINTS, *DIVISORS)}
        for each in found.steps
    )
    value = float(found.group.lanes.value[0])
    yield row(
        "base value", found.levels, detail="each divisor is the market value over it", after=value
    )


def _from_the_eve(
    reading: Reading, journal: Journal, lane: Lane, found: Explanation, eve: Day, shown: Array
) -> Iterator[Row]:
    decimals = journal.family.indices[lane.code].definition_on(eve).rounding.level
    known = ~np.isnan(shown)
    caught_up = np.where(known, found.previous_levels - shown, 0.0)
    divisors = None if np.nan_to_num(caught_up).any() else found.previous_divisors
    start = rounded(np.where(known, shown, found.previous_levels), decimals)
    yield row("previous level", start, divisors, detail=iso(eve))
    acting = _corrections_acting(reading, journal, lane, eve, found.day)
    if divisors is None:
        detail = "to the level and divisors of the corrected history"
        yield row("catch-up", caught_up, found.previous_divisors, detail=detail, position=acting)
    for step in found.steps:
        if step["step"] == "correction":
            step["position"] = acting


def _corrections_acting(
    reading: Reading, journal: Journal, lane: Lane, eve: Day, day: Day
) -> int | None:
    """The position of the last correction that takes effect on the day."""
    index = journal.family.indices[lane.code]
    ids = {
        label.split(".")[0]
        for label, treatment in journal.treatments.get(lane.code, ())
        if eve < journal.turning_day(index, treatment) <= day
    }
    query = journal.select(events.c.position, kind=CorrectionRecorded.topic).where(
        events.c.part.in_(ids)
    )
    return max(reading.connection.scalars(query), default=None)


def _publication(journal: Journal, lane: Lane, day: Day, view: views.View) -> Row:
    published = told(journal, [lane], day, day)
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
        )
        for each in reading.events(wanted)
    }
    return pd.DataFrame(
        list(found.values()), index=pd.Index(list(found), dtype="Int64"), columns=_SOURCES
    )
