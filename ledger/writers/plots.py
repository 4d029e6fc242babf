"""What `--plot` draws: to a PNG or SVG file, or else to standard output."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from domain.errors import InputError
from ledger.writers import drawing
from ledger.writers.drawing import PALETTE, RESTATED, Line
from ledger.writers.files import write_file
from ledger.writers.terminal import emit, plain
from ledger.writers.terminal_plots import bars_in_text, lines_in_text
from projections.views import label, variants_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 20
_NOTHING_TO_PLOT = "There is no level to plot. Give other dates, or another view."


def plot_levels(levels: pd.DataFrame, title: str, path: Path | None) -> None:
    """Draw each variant of one index, with its launch and its restated days."""
    if not (lines := drawing.variant_lines(levels)):
        raise InputError(_NOTHING_TO_PLOT)
    launches = list(_launches(levels).values())
    if path is None:
        in_small_letters = [line._replace(name=line.name.lower()) for line in lines]
        emit(lines_in_text(in_small_letters, plain(title), launches))
        return
    with _axes_saved_to(path, title) as axes:
        drawn = drawing.draw_lines(axes, lines)
        names = [line.name for line in lines]
        restated = levels.loc[levels["status"] == "restated", variants_in(levels)[0]]
        if len(restated):
            drawn += axes.plot(restated, "o", color=RESTATED, markersize=4)
            names.append("Restated")
        drawing.shade(axes, drawing.back_tested(levels))
        for launch in launches:
            drawing.mark_launch(axes, launch)
        axes.legend(drawn, names, frameon=False)


def plot_indices(levels: pd.DataFrame, path: Path | None) -> None:
    """Draw the indices of a frame with a column `index`, each at 100 on their first common day."""
    variant, table = _side_by_side(levels)
    common = table[(table > 0).all(axis="columns")]
    if common.empty:
        raise InputError(
            f"{' and '.join(table.columns)} have no day in common to be rebased on. "
            "Give other dates, or plot them one at a time."
        )
    start = common.index[0]
    rebased = 100 * table.loc[start:] / common.iloc[0]
    colours = dict(zip(rebased.columns, cycle(PALETTE)))
    lines = [Line(plain(code), rebased[code].dropna(), colours[code]) for code in colours]
    launches = _launches(levels)
    title = f"{label(variant)}, rebased to 100 on {start:%Y-%m-%d}"
    if path is None:
        emit(lines_in_text(lines, title, list(launches.values())))
        return
    with _axes_saved_to(path, title) as axes:
        drawn = drawing.draw_lines(axes, lines)
        for code in [code for code in launches if code in colours]:
            drawing.mark_launch(axes, launches[code], colours[code])
        axes.legend(drawn, [line.name for line in lines], frameon=False)


def _side_by_side(levels: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """The first variant that every index has, and its levels with a column for each index."""
    levels = levels.set_index("date") if "date" in levels else levels
    if not variants_in(levels):
        raise InputError(_NOTHING_TO_PLOT)
    for variant in variants_in(levels):
        table = levels.pivot(columns="index", values=variant)[levels["index"].unique()]
        if table.notna().any().all():
            return variant, table
    raise InputError("Those indices have no variant in common. Plot them one at a time.")


def _launches(levels: pd.DataFrame) -> dict[str, pd.Timestamp]:
    return {code: pd.Timestamp(day) for code, day in levels.attrs.get("launch_dates", {}).items()}


def plot_attribution(table: pd.DataFrame, code: str, path: Path | None) -> None:
    """Draw each group's contribution as a bar. The smallest of a long list share one."""
    names, shares = _largest_contributions(table)
    period = f"{table.attrs['start']} to {table.attrs['end']}"
    title = f"{plain(code)}: contributions to {sum(shares):+z.2%}, {period}"
    if path is None:
        emit(bars_in_text(names, shares, title))
        return
    with _axes_saved_to(path, title, height=1.2 + 0.26 * len(names)) as axes:
        colours = [RESTATED if share < 0 else PALETTE[0] for share in shares]
        bars = axes.barh(range(len(names)), shares, color=colours, height=0.7, tick_label=names)
        axes.bar_label(bars, [f"{share:+z.2%}" for share in shares], padding=3, fontsize=8)
        axes.invert_yaxis()
        axes.use_sticky_edges = False
        axes.margins(x=0.1, y=0.02)
        axes.xaxis.set_major_formatter(lambda value, _: f"{value * 100:z.4g}%")
        drawing.quieten(axes, grid="x")


def _largest_contributions(table: pd.DataFrame) -> tuple[Sequence[str], Sequence[float]]:
    if table.empty:
        raise InputError("There is nothing to plot: the index had no members. Give other dates.")
    shares = table["contribution"]
    count = _MOST_BARS if len(table) <= _MOST_BARS else _MOST_BARS - 1
    is_drawn = shares.abs().rank(method="first", ascending=False) <= count
    names = [plain(name) for name in table.loc[is_drawn, "group"]]
    if is_drawn.all():
        return names, shares.tolist()
    others = shares[~is_drawn]
    return [*names, f"{len(others):,} others"], [*shares[is_drawn], others.sum()]


@contextmanager
def _axes_saved_to(path: Path, title: str, height: float = 4.5) -> Iterator["Axes"]:
    with drawing.drawing(), warnings.catch_warnings():
        # Titles and names are the user's own text, in any script.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = drawing.new_figure(9, height)
        axes = figure.subplots()
        axes.set_title(plain(title), loc="left")
        yield axes
        image = drawing.picture(figure, path.suffix.lower().lstrip("."))
    write_file(path, image)
