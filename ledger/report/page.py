"""Gathering the report, and filling its template."""

from collections.abc import Callable
from html import escape
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined, Template

from domain.days import END, Day, to_date, to_day
from domain.errors import NotFoundError, StoreError
from domain.rounding import rounded
from ledger.commands.verify.verdict import Verdict
from ledger.report import charts
from ledger.version import VERSION
from ledger.writers.drawing import COLOURS
from ledger.writers.terminal import plain
from projections import views
from projections.answers import performance
from projections.answers.composition import composition
from projections.answers.oversight import Oversight
from projections.journal import Journal
from projections.reading import Reading
from projections.replay.lanes import Lane
from projections.tables import events
from projections.views import label, variants_in

_NO_VALUE = "\N{EN DASH}"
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
    figures = _figures(reading, journal, Lane(index.code, index.currency), first, last)
    definition = index.definition_on(to_day(figures["levels"].index[-1]))
    decimals = 2 if definition.rounding.level is None else definition.rounding.level
    (latest,) = reading.events(events.c.position == reading.position)
    return _template(decimals).render(
        **figures,
        definition=definition,
        ceases_on=to_date(index.last_day) if index.last_day < END else None,
        oversight=Oversight(reading, index, first, last),
        latest=latest,
        digest=reading.digest(),
        verdict=verdict,
        software=VERSION,
    )


def _figures(
    reading: Reading, journal: Journal, lane: Lane, first: Day, last: Day
) -> dict[str, Any]:
    views.calculation_day(journal, journal.family.indices[lane.code], None)
    with reading.replay(journal) as replay:
        official, original = (
            views.history(replay, lane, view, first, last) for view in ("official", "original")
        )
        levels = official[official["status"] != "withdrawn"]
        if not variants_in(levels):
            raise NotFoundError(f"{lane.code} has no level between those dates. Give others.")
        moves = performance.divisor_changes(levels)
        divisors = performance.with_causes(replay, lane, performance.largest(moves, "change"))
        held = composition(replay, lane, to_day(levels.index[-1]))
    restated = performance.restatements(official, original)
    return {
        "levels": levels,
        "statuses": official["status"].value_counts().to_dict(),
        "variants": {label(name): COLOURS[name] for name in variants_in(levels)},
        "performance": performance.performance(levels),
        "history": charts.history(levels, restated),
        "close_up": charts.close_up(official, original, restated) if len(restated) else None,
        "restated": performance.largest(restated, "change_bp"),
        "restated_count": len(restated),
        "divisors": divisors,
        "divisor_count": len(moves),
        "held": held,
    }


def _template(decimals: int) -> Template:
    def formatted(spec: str, scale: float = 1, unit: str = "") -> Callable[[Any], str]:
        return lambda value: _NO_VALUE if pd.isna(value) else f"{value * scale:{spec}}{unit}"

    level = formatted(f",.{decimals}f")
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters |= {
        "level": lambda value: level(float(rounded(value, decimals))),
        "percent": formatted("z,.2f", 100, "%"),
        "signed": formatted("+z,.2f", 100, "%"),
        "move": formatted("+z,.4f", 100, "%"),
        "bp": formatted("z,.2f"),
        "count": formatted(",d"),
        "divisor": lambda value: f"{value:,.{8 if 0 < value < 1e5 else 2}f}",
        "day": lambda value: _NO_VALUE if value is None else f"{value:%Y-%m-%d}",
        "label": label,
    }
    return environment.from_string((files("ledger.report") / "report.html").read_text("utf-8"))


def _as_text(value: object) -> object:
    """Marks that would reorder or hide what follows them are spelled out."""
    if value is None or (isinstance(value, float) and pd.isna(value)):
        return ""
    return plain(value) if type(value) is str else value
