"""Charts made of characters, for a terminal."""

import shutil
import sys
import threading
from collections.abc import Sequence

import numpy as np
import pandas as pd
from rich.cells import cell_len

from domain.columns import Array
from ledger.writers.drawing import PALETTE, Line

_COLOURS = ("blue", "green", "orange", "magenta", "red", "cyan", "gray", "orange+")
_STYLES = dict(zip(PALETTE, zip(_COLOURS, "*+.ox#=~", strict=True), strict=True))
"""For each colour of a picture, the terminal's own, and the character that stands in for it."""
_ROWS = 22
_NARROWEST_BARS = 20

_PLOTTING = threading.Lock()
"""plotext has one figure for the process."""


def lines_in_text(lines: Sequence[Line], title: str, launches: Sequence[pd.Timestamp]) -> str:
    """With no colours to tell them apart, each line has its own character."""
    import plotext

    coloured = sys.stdout.isatty()
    table = pd.concat([line.levels for line in lines], axis="columns", sort=True)
    dates = table.index
    key: list[str] = []
    with _PLOTTING:
        figure = plotext.figure
        figure.clear()
        figure.theme("colorless")
        plotext.terminal.limit(False, False)
        figure.plot_size(shutil.get_terminal_size().columns, _ROWS)
        for place in dates.searchsorted([day for day in launches if dates[0] < day <= dates[-1]]):
            bounds = [table.min(axis=None), table.max(axis=None)]
            figure.draw(figure.signal([int(place)] * 2, bounds, marker="|").lines())
            key = ["| launch"]
        for line in reversed(lines):
            colour, character = _STYLES[line.colour]
            days = dates.get_indexer(line.levels.index).tolist()
            marker = plotext.marker("braille", colour) if coloured else character
            figure.draw(figure.signal(days, line.levels.tolist(), marker=marker).lines())
            sample = plotext.colorize("──", colour).string() if coloured else character
            key.insert(0, f"{sample} {line.name}")
        marked = np.unique(np.linspace(0, len(dates) - 1, 4).round().astype(int)).tolist()
        figure.ruler("x").ticks(marked, [f"{dates[place]:%Y-%m-%d}" for place in marked])
        ticks = _round_levels(table.to_numpy())
        figure.ruler("y").ticks(ticks, [f"{each:,.10g}" for each in ticks])
        drawn = figure.build().string(colorless=not coloured)
    rows = [f"{title}   {'   '.join(key)}", *drawn.splitlines()]
    return "".join(row.rstrip() + "\n" for row in rows)


def _round_levels(levels: Array) -> list[float]:
    """A few round figures between the lowest level and the highest."""
    low = float(np.nanmin(levels))
    high = float(np.nanmax(levels))
    if high - low <= 1e-9 * high:
        return [low]
    unit = 10 ** np.floor(np.log10((high - low) / 6))
    step = next(unit * n for n in (1, 2, 5, 10) if (high - low) / (unit * n) <= 6)
    return [float(step * n) for n in range(int(np.ceil(low / step)), int(high // step) + 1)]


def bars_in_text(names: Sequence[str], shares: Sequence[float], title: str) -> str:
    """A bar for each share, with losses to the left of an axis and gains to its right."""
    figures = [f"{share:+z.2%}" for share in shares]
    name_width = max(map(cell_len, names))
    figure_width = max(map(len, figures))
    room = shutil.get_terminal_size().columns - name_width - figure_width - 6
    loss = -min(0.0, *shares)
    gain = max(0.0, *shares)
    scale = max(room, _NARROWEST_BARS) / (loss + gain or 1.0)
    rows = [title]
    for name, figure, share in zip(names, figures, shares, strict=True):
        bar = "#" * round(abs(share) * scale)
        left = (bar if share < 0 else "").rjust(round(loss * scale))
        right = bar if share > 0 else ""
        padding = " " * (name_width - cell_len(name))
        rows.append(f"{name}{padding}  {figure:>{figure_width}}  {left}|{right}")
    return "".join(row + "\n" for row in rows)
