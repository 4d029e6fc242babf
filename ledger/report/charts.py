"""The charts of the report and the fact sheet, as SVG. No user's text goes into one."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ledger.writers.drawing import (
    INK,
    RESTATED,
    Line,
    back_tested,
    draw_lines,
    drawing,
    frame_axes,
    mark_launch,
    new_figure,
    picture,
    shade,
    variant_lines,
)
from projections.answers.returns import drawdowns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTHS = {"wide": 9.2, "narrow": 4.0}
"""In inches. One drawing that is shrunk to a phone would have text too small to read."""

_DAYS_AROUND = 4
_FEW_MARKS = 40


def history(
    levels: pd.DataFrame, restated: pd.DataFrame, launch: pd.Timestamp | None
) -> dict[str, str]:
    """The levels with each restated day marked, above the drawdown."""

    def draw(figure: "Figure") -> None:
        above = _above_drawdown(figure, variant_lines(levels), back_tested(levels), launch)
        _mark(above, restated)

    return _in_each_width("history", 3.9, draw)


def growth(
    lines: Sequence[Line], simulated: pd.DatetimeIndex, launch: pd.Timestamp | None
) -> dict[str, str]:
    """Some rebased lines, above the drawdown of the first."""
    return _in_each_width(
        "growth", 3.2, lambda figure: _above_drawdown(figure, lines, simulated, launch)
    )


def _above_drawdown(
    figure: "Figure",
    lines: Sequence[Line],
    simulated: pd.DatetimeIndex,
    launch: pd.Timestamp | None,
) -> "Axes":
    """Returns the upper axes, which have the lines."""

    rows: list[Axes] = list(figure.subplots(2, sharex=True, height_ratios=[3.4, 1]))
    above, below = rows
    draw_lines(above, lines)
    falls = drawdowns(lines[0].levels).fillna(0)
    below.fill_between(falls.index, falls, color=lines[0].colour, alpha=0.25, linewidth=0)
    frame_axes(below, pd.DatetimeIndex(falls.index))
    below.yaxis.set_major_formatter(lambda value, _: f"{value * 100:z.3g}%")
    below.set_ylim(min(falls.min() * 1.1, -0.001), 0)
    below.set_title("Drawdown", loc="left", fontsize=9, color=INK)
    shade(above, simulated)
    if launch:
        mark_launch(above, launch)
    return above


def close_up(
    levels: pd.DataFrame, original: pd.DataFrame, restated: pd.DataFrame
) -> dict[str, str]:
    """The days around the largest restatement, where a whole history would hide the gap."""
    worst = int(restated["change_bp"].abs().fillna(0).to_numpy(dtype=float).argmax())
    place = levels.index.get_indexer(restated.index[[worst]])[0]
    variant = restated["variant"].iloc[worst]
    around = levels.iloc[max(place - _DAYS_AROUND, 0) : place + _DAYS_AROUND + 1]
    marked = restated[(restated["variant"] == variant) & restated.index.isin(around.index)]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.plot(original[variant].reindex(around.index), "--", color=RESTATED, linewidth=1)
        draw_lines(axes, variant_lines(around[[variant]]))
        _mark(axes, marked)

    return _in_each_width("close-up", 2.0, draw)


def _mark(axes: "Axes", restated: pd.DataFrame) -> None:
    size = 5 if len(restated) <= _FEW_MARKS else 2
    axes.plot(restated["original"], "o", markersize=size, color=RESTATED, markerfacecolor="white")
    axes.plot(restated["official"], "o", markersize=size, color=RESTATED)


def _in_each_width(name: str, height: float, draw: Callable[["Figure"], object]) -> dict[str, str]:
    drawn = {}
    for size, width in _WIDTHS.items():
        with drawing():
            figure = new_figure(width, height)
            draw(figure)
            svg = picture(figure, "svg", f"{name}-{size}").decode()
        # Inside HTML it needs no namespaces, and the page has the one style sheet.
        svg = re.sub(r' xmlns(:\w+)?="[^"]*"|<style.*?</style>', "", svg[svg.index("<svg") :])
        drawn[size] = re.sub(r'<g id="[^"]*"', "<g", svg)
    return drawn
