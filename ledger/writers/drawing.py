"""What every chart shares: its colours, its lines and axes, and how matplotlib is kept apart."""

import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from projections.views import label, variants_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = {"price_return": "#1b4f8a", "gross_return": "#2e8b6f", "net_return": "#c98a1b"}
PALETTE = (*COLOURS.values(), "#8e4a9e", "#c0392b", "#3aa0c9", "#6b7280", "#8a5a2b")
"""The colours of several indices, in order."""
RESTATED = "#c0392b"
INK = "#4a5568"
GRID = "#e4e8ee"
_WASH = "#f1f3f7"
_SHORT_HISTORY = 12

_DRAWING = threading.RLock()
"""matplotlib has one set of settings for the process."""


class Line(NamedTuple):
    name: str
    levels: "pd.Series[float]"
    colour: str


def variant_lines(levels: pd.DataFrame) -> list[Line]:
    """A line for each variant that has a level."""
    return [Line(label(name), levels[name].dropna(), COLOURS[name]) for name in variants_in(levels)]


@contextmanager
def drawing() -> Iterator[None]:
    """Make and save a figure inside this, one thread at a time and with matplotlib's defaults.

    The caller's own settings are back when it ends. No backend is chosen, and pyplot is not used.
    """
    with _DRAWING:
        from matplotlib import style

        # A style leaves the time zone alone, and another would move the days' marks.
        with style.context("default"), _settings({"timezone": "UTC", "text.parse_math": False}):
            yield


def _settings(values: Any) -> Any:
    from matplotlib import rc_context

    return rc_context(values)


def new_figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def draw_lines(axes: "Axes", lines: Sequence[Line]) -> list[Any]:
    """The first line lies on top. Returns what was drawn for each, for a legend."""
    dates = pd.DatetimeIndex(pd.concat([line.levels for line in lines]).index.unique())
    marker = "." if len(dates) <= _SHORT_HISTORY else ""
    drawn: list[Any] = []
    for line in reversed(lines):
        drawn += axes.plot(line.levels, color=line.colour, linewidth=1.3, marker=marker)
    frame_axes(axes, dates.sort_values())
    return drawn[::-1]


def back_tested(levels: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(levels.index[levels["status"] == "back-tested"])


def shade(axes: "Axes", dates: pd.DatetimeIndex) -> None:
    """Shade the chart from the first of some dates to the last, without widening it."""
    if len(dates):
        limits = axes.get_xlim()
        ends: Any = dates[[0, -1]]
        axes.axvspan(*ends, color=_WASH, linewidth=0, zorder=0)
        axes.set_xlim(limits)


def mark_launch(axes: "Axes", launch: pd.Timestamp, colour: str = INK) -> None:
    """Draw a dashed line at a launch, if it falls on the chart."""
    from matplotlib.dates import date2num

    left, right = axes.get_xlim()
    place = float(date2num(launch))  # type: ignore[no-untyped-call]
    if left < place <= right:
        axes.axvline(place, color=colour, linewidth=0.9, linestyle="--")
        is_on_the_left = place < (left + right) / 2
        axes.annotate(
            "Launch",
            (place, 1),
            xycoords=("data", "axes fraction"),
            xytext=(4 if is_on_the_left else -4, -3),
            textcoords="offset points",
            ha="left" if is_on_the_left else "right",
            va="top",
            fontsize=9,
            color=colour,
        )


def frame_axes(axes: "Axes", dates: pd.DatetimeIndex) -> None:
    from matplotlib import dates as ticks

    locator: Any = ticks.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    formatter: Any = ticks.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)
    if len(dates) <= _SHORT_HISTORY:
        # Otherwise a few days would be marked in hours.
        shown = pd.date_range(dates[0], dates[-1], freq=f"{(dates[-1] - dates[0]).days // 4 + 1}D")
        axes.set_xticks(shown, [f"{day.day} {day:%b %Y}" for day in shown])
    axes.locator_params("y", steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    quieten(axes, grid="y")
    axes.margins(x=0.02)


def quieten(axes: "Axes", grid: Any) -> None:
    """Leave only the bottom line, and a pale grid along one axis."""
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(INK)
    axes.tick_params(colors=INK, labelsize=9, left=False)
    axes.grid(axis=grid, color=GRID)
    axes.set_axisbelow(True)


def picture(figure: "Figure", format: str, name: str = "plot") -> bytes:
    """The same bytes for the same figure. `name` keeps apart the ids of SVGs on one page."""
    buffer = io.BytesIO()
    blank = ("Date", "Creator", "Format", "Type") if format == "svg" else ("Software",)
    with _settings({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(buffer, format=format, dpi=150, metadata=dict.fromkeys(blank))
    return buffer.getvalue()
