"""Level histories as pictures: in the terminal, or with matplotlib."""

import io
import shutil
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.errors import InputError
from ledger.writers.files import write_file
from ledger.writers.terminal import emit, plain
from projections.views import label, variants_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = {"price_return": "#1b4f8a", "gross_return": "#2e8b6f", "net_return": "#c98a1b"}
RESTATED, _INK, _GRID = "#c0392b", "#4a5568", "#e4e8ee"
_IN_TERMINAL = {
    "price_return": ("blue", "*"),
    "gross_return": ("green", "+"),
    "net_return": ("orange", "."),
}
_SHORT_HISTORY = 12
_TERMINAL_ROWS = 22

_DRAWING = threading.RLock()
"""matplotlib has one set of settings for the process, and plotext has one figure."""


@contextmanager
def drawing() -> Iterator[None]:
    """Make and save a figure inside this, one thread at a time and with matplotlib's defaults."""
    with _DRAWING:
        from matplotlib import style

        # A style leaves the time zone alone, and another would move the days' marks.
        with style.context("default"), _settings({"timezone": "UTC"}):
            yield


def _settings(values: Any) -> Any:
    from matplotlib import rc_context

    return rc_context(values)


def plot_levels(levels: pd.DataFrame, title: str, path: Path | None) -> None:
    """To a PNG or SVG file, or else to standard output."""
    if not variants_in(levels):
        raise InputError("There is no level to plot. Give other dates, or another view.")
    if path is None:
        with _DRAWING:
            emit(_terminal_plot(levels, plain(title)))
        return
    with drawing(), warnings.catch_warnings():
        # The title is the user's own text, in any script.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        image = picture(_titled_figure(levels, title), path.suffix.lower().lstrip("."))
    write_file(path, image)


def _titled_figure(levels: pd.DataFrame, title: str) -> "Figure":
    figure = new_figure(9, 4.5)
    axes = figure.subplots()
    draw_levels(axes, levels)
    restated = levels.loc[levels["status"] == "restated", variants_in(levels)[0]]
    if len(restated):
        axes.plot(restated, "o", color=RESTATED, markersize=4, label="Restated")
    axes.set_title(plain(title), loc="left", parse_math=False)
    axes.legend(frameon=False)
    return figure


def new_figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def draw_levels(axes: "Axes", levels: pd.DataFrame) -> None:
    marker = "." if len(levels) <= _SHORT_HISTORY else ""
    for name in reversed(variants_in(levels)):
        style: dict[str, Any] = {"color": COLOURS[name], "linewidth": 1.3, "marker": marker}
        axes.plot(levels[name].dropna(), label=label(name), **style)
    frame_axes(axes, pd.DatetimeIndex(levels.index))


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
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(_INK)
    axes.tick_params(colors=_INK, labelsize=9, left=False)
    axes.grid(axis="y", color=_GRID)
    axes.set_axisbelow(True)
    axes.margins(x=0.02)


def picture(figure: "Figure", format: str, name: str = "plot") -> bytes:
    """The same bytes for the same figure. `name` keeps apart the ids of SVGs on one page."""
    buffer = io.BytesIO()
    blank = ("Date", "Creator", "Format", "Type") if format == "svg" else ("Software",)
    with _settings({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(buffer, format=format, dpi=150, metadata=dict.fromkeys(blank))
    return buffer.getvalue()


def _terminal_plot(levels: pd.DataFrame, title: str) -> str:
    """With no colours to tell them apart, each variant has its own character."""
    import plotext

    coloured = sys.stdout.isatty()
    figure = plotext.figure
    key: list[str] = []
    figure.clear()
    figure.theme("colorless")
    plotext.terminal.limit(False, False)
    figure.plot_size(shutil.get_terminal_size().columns, _TERMINAL_ROWS)
    for name in reversed(variants_in(levels)):
        (colour, character) = _IN_TERMINAL[name]
        days = np.flatnonzero(levels[name].notna())
        marker = plotext.marker("braille", colour) if coloured else character
        figure.draw(
            figure.signal(days.tolist(), levels[name].iloc[days].tolist(), marker=marker).lines()
        )
        sample = plotext.colorize("──", colour).string() if coloured else character
        key.insert(0, f"{sample} {label(name).lower()}")
    marked = np.unique(np.linspace(0, len(levels) - 1, 4).round().astype(int)).tolist()
    figure.ruler("x").ticks(marked, [f"{levels.index[place]:%Y-%m-%d}" for place in marked])
    ticks = _round_levels(levels[variants_in(levels)].to_numpy())
    figure.ruler("y").ticks(ticks, [f"{each:,.10g}" for each in ticks])
    drawn = figure.build().string(colorless=not coloured)
    lines = [f"{title}   {'   '.join(key)}", *drawn.splitlines()]
    return "".join(line.rstrip() + "\n" for line in lines)


def _round_levels(levels: Array) -> list[float]:
    """A few round figures between the lowest level and the highest."""
    low, high = float(np.nanmin(levels)), float(np.nanmax(levels))
    if high - low <= 1e-9 * high:
        return [low]
    unit = 10 ** np.floor(np.log10((high - low) / 6))
    step = next(unit * n for n in (1, 2, 5, 10) if (high - low) / (unit * n) <= 6)
    return [float(step * n) for n in range(int(np.ceil(low / step)), int(high // step) + 1)]
