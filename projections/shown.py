"""How many decimals of a level users are shown. A published day keeps those that it had."""

import numpy as np
from sqlalchemy import select

from domain.columns import Array
from domain.days import Day
from domain.events import DefinitionAmended
from domain.index import Index
from projections.figures import Figures
from projections.filings import look_up
from projections.journal import Journal
from projections.official import Differences, Spans, lanes_of
from projections.publications import told
from projections.reading import Reading
from projections.replay.lanes import Lane
from projections.tables import events


def decimals_shown(journal: Journal, lane: Lane, days: Array, view: str = "official") -> Array:
    """For each day, or NaN where its levels are not rounded."""
    index = journal.family.indices[lane.code]
    if not _rounding_varies(index) or not len(days):
        return np.full(len(days), index.definition.rounding.level, dtype=float)
    if view == "corrected":
        return np.array([index.definition_on(day).rounding.level for day in days], dtype=float)
    decimals = _official_decimals(journal, index, days)
    published = told(journal, [lane], int(days.min()), int(days.max()), view == "original")
    positions = dict(zip(published["day"].tolist(), published["position"].tolist(), strict=True))
    amended_at = _amended_at(journal, index)
    for place, day in enumerate(days.tolist()):
        if day in positions:
            known = index.amendments[: 1 + int(amended_at.searchsorted(positions[day]))]
            then = index.model_copy(update={"amendments": known})
            is_first = view == "original"
            hidden = frozenset() if is_first else _hidden_on(journal, index, day)
            decimals[place] = np.array(then.definition_on(day, hidden).rounding.level, dtype=float)
    return decimals


def with_days_rounded_again(
    found: Differences, before: Reading, journal: Journal, spans: Spans
) -> Differences:
    """Add the published days whose figures stay, but would be shown with other decimals."""
    varying = {c: span for c, span in spans.items() if _rounding_varies(journal.family.indices[c])}
    if not varying:
        return found
    earlier = before.journal(journal.family.source.code, whole_family=True)
    lanes = lanes_of(journal, spans)
    again = []
    for code, span in varying.items():
        figures = told(journal, lanes, *span)
        theirs = np.array([lane.code == code for lane in lanes])[figures["lane"]]
        figures = figures.where(theirs & ~figures.withdrawn)
        old, new = (
            _official_decimals(side, side.family.indices[code], figures["day"])
            for side in (earlier, journal)
        )
        differ = np.nan_to_num(old, nan=-1) != np.nan_to_num(new, nan=-1)
        again.append(Figures({name: figures[name][differ] for name in Figures.joined([]).columns}))
    if not any(again):
        return found
    return Differences(
        lanes, Figures.joined([*again, found.old]), Figures.joined([*again, found.new])
    )


def _rounding_varies(index: Index) -> bool:
    return len({each.definition.rounding.level for each in index.amendments}) > 1


def _official_decimals(journal: Journal, index: Index, days: Array) -> Array:
    eras = journal.official_eras(index)
    decimals = []
    for day in days.tolist():
        hidden = next(era.course for era in eras if day <= era.last).hidden_on(day)
        decimals.append(index.definition_on(day, hidden).rounding.level)
    return np.array(decimals, dtype=float)


def _hidden_on(journal: Journal, index: Index, day: Day) -> frozenset[str]:
    eras = journal.official_eras(index)
    return next(era.course for era in eras if day <= era.last).hidden_on(day)


def _amended_at(journal: Journal, index: Index) -> Array:
    """The position of each amendment, in order."""
    e = events.c
    query = select(e.position).where(e.originator_id == index.id, e.kind == DefinitionAmended.topic)
    return np.sort(
        np.array([row.position for row in look_up(journal.connection, query)], dtype=int)
    )
