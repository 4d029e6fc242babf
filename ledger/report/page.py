"""Gathering the report, and filling its template."""

from html import escape
from typing import Any

import pandas as pd

from domain.days import BEGINNING, END, Day, to_date, to_day
from domain.errors import NotFoundError, StoreError
from domain.index import Index
from ledger.commands.verify.verdict import Verdict
from ledger.report import charts
from ledger.report.templates import filled
from ledger.writers.drawing import variant_lines
from projections import views
from projections.adopted import adopted_note
from projections.answers import performance
from projections.answers.composition import composition
from projections.answers.oversight import Oversight
from projections.answers.returns import since_close_before
from projections.answers.series import launch_within
from projections.journal import Journal
from projections.reading import Reading
from projections.replay.lanes import Lane
from projections.shown import levels_shown
from projections.tables import events
from projections.views import as_days, variants_in

_WITHOUT_FIGURES = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>{code}: the ledger fails verification</title>
<h1>{code}</h1>
<p><b>The ledger fails verification, and no figure can be shown.</b> {problem}</p>
<p>Restore the ledger from a backup or an export, and make this report again.</p>
</html>
"""


def render_for(reading: Reading, code: str, first: Day, last: Day, verdict: Verdict) -> str:
    """If an event that the figures need is damaged, the page gives the verdict and no figure."""
    try:
        return render(reading, reading.journal(code), first, last, verdict)
    except StoreError:
        if verdict.ok:
            raise
    return _WITHOUT_FIGURES.format(code=escape(code), problem=escape(verdict.problem or ""))


def render(reading: Reading, journal: Journal, first: Day, last: Day, verdict: Verdict) -> str:
    (index,) = journal.family.indices.values()
    figures = _figures(reading, journal, index, first, last)
    (latest,) = reading.events(events.c.position == reading.position)
    return filled(
        "report.html",
        index.definition_on(to_day(figures["levels"].index[-1])),
        **figures,
        ceases_on=to_date(index.last_day) if index.last_day < END else None,
        oversight=Oversight(reading, index, first, last),
        latest=latest,
        digest=reading.digest(),
        verdict=verdict,
    )


def _figures(
    reading: Reading, journal: Journal, index: Index, first: Day, last: Day
) -> dict[str, Any]:
    """`levels` start at the close before the period, and everything else within it."""
    lane = Lane(index.code, index.currency)
    views.calculation_day(journal, index, None)
    with reading.replay(journal) as replay:
        history = views.history(replay, lane, "official", BEGINNING, last)
        official = history[as_days(history.index) >= first]
        original = views.history(replay, lane, "original", first, last)
        if not variants_in(official):
            raise NotFoundError(f"{lane.code} has no level between those dates. Give others.")
        levels = since_close_before(history[history["status"] != "withdrawn"], first)
        moves = performance.divisor_changes(levels, index.base_day)
        divisors = performance.with_causes(replay, lane, performance.largest(moves, "change"))
        last_close = to_day(levels.index[-1])
        held = composition(replay, lane, last_close) if last_close >= index.base_day else None
    restated = performance.restatements(official, original)
    # A day that is back-tested or adopted keeps that status when it is restated.
    has_moved = official.index.isin(restated.dropna(subset="official").index)
    launch = launch_within(index, pd.DatetimeIndex(levels.index))
    is_adopted = to_day(levels.index[0]) <= index.base_day
    return {
        "levels": levels,
        "first_date": official.index[0],
        "statuses": official["status"].value_counts().to_dict(),
        "days_restated": int((has_moved | (official["status"] == "restated")).sum()),
        "adopted": adopted_note(journal, index) if is_adopted else None,
        "launch": launch,
        "lines": variant_lines(levels),
        "performance": performance.performance(levels_shown(reading, lane, levels)),
        "history": charts.history(levels, restated, launch),
        "close_up": charts.close_up(official, original, restated) if len(restated) else None,
        "restated": performance.largest(restated, "change_bp"),
        "restated_count": len(restated),
        "divisors": divisors,
        "divisor_count": len(moves),
        "held": held,
    }
