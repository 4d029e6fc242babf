"""From a grid of cells to a table of facts."""

from datetime import date
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from domain.errors import InputError
from domain.kinds import CORPORATE_ACTIONS, DIVIDENDS, FX, PRICES, SECURITIES, SHARES, Kind
from domain.warning import warn
from ledger.readers import margins
from ledger.readers.attributes import attribute_rows
from ledger.readers.cautions import cautions
from ledger.readers.cells import repeated
from ledger.readers.fields import Fields, gather
from ledger.readers.grid import Grid
from ledger.readers.kind import find_kind, listed, ratio_remedy
from ledger.readers.mapping import Layout, columns_of, find_layout
from ledger.readers.names import header_key
from ledger.readers.problems import Mask
from ledger.readers.rules import Rows, check_rows
from ledger.readers.table import ReadOptions, Table


def to_table(grid: Grid, sha256: str, options: ReadOptions, today: date) -> Table:
    grid.check_limits()
    grid = margins.without_repeated_headers(margins.without_empty_rows(grid))
    _refuse_empty(grid)
    kind = find_kind(grid, options)
    layout = find_layout(grid, kind, options)
    dated = layout.columns.get(kind.date, layout.columns.get("after_close"))
    grid = margins.without_footer(grid, dated, layout.columns.get("security"))
    grid = margins.where(grid, options.where)
    _refuse_empty(grid)
    fields = gather(grid, layout, options)
    _complete(kind, fields)
    rows = _checked_rows(kind, fields, today)
    for message in cautions(kind, grid, layout):
        warn(message)
    return Table(kind.name, rows, grid.name, sha256, _reading(grid, layout, options))


def _refuse_empty(grid: Grid) -> None:
    if len(grid):
        return
    if filters := [why for why in grid.left_out if why.startswith("--where")]:
        raise InputError(f"{grid.name}: no rows match {' and '.join(filters)}. Check the value.")
    raise InputError(
        f"{grid.name}: is empty: it has a header and no rows. "
        "If it is a download, the download failed; fetch it again."
    )


def _complete(kind: Kind, fields: Fields) -> None:
    """Refuse a table that lacks a column, and add the columns that may go unsaid."""
    cells, grid = fields.cells, fields.grid
    columns = columns_of(kind)
    columns.pop(kind.date if "after_close" in cells else "after_close", None)
    lacks_terms = kind is CORPORATE_ACTIONS and cells.keys().isdisjoint({"held", "retract"})
    if lacks_terms and (remedy := ratio_remedy(grid)):
        raise InputError(f"{grid.name}: it has no held and new. {remedy}")
    floats = kind is SHARES and bool(cells.keys() & {"free_float", "foreign_limit"})
    for name, column in columns.items():
        if name in cells or not (column.required or column.default or column.holds == "date"):
            continue
        identifies = column.key and (column.holds == "date" or not kind.whole)
        if column.required and (identifies or not ("retract" in cells or floats)):
            raise InputError(
                f"{grid.name}: read as {kind.name}, it has no {name} among {listed(grid.headers)}. "
                f"Name the column with --column {name}=HEADER, or give every row one value with "
                f"--set {name}=VALUE."
            )
        if column.key or column.required or column.default:
            cells[name] = repeated("", len(fields.problems.lines))


def _checked_rows(kind: Kind, fields: Fields, today: date) -> pd.DataFrame:
    values: dict[str, Any] = {"line": fields.problems.lines}
    values |= {n: fields.values(c) for n, c in columns_of(kind).items() if n in fields.cells}
    if "retract" in values:
        values["retract"] = values["retract"] == 1
    frame = pd.DataFrame(values, copy=False)
    in_history = kind is DIVIDENDS and "amount" in frame and _is_history(fields.grid)
    if in_history:
        frame["amount"] = frame["amount"].fillna(0)
    rows = Rows(frame, fields.problems, today)
    check_rows(kind, rows)
    if kind is SECURITIES:
        frame = attribute_rows(frame, fields)
    fields.problems.refuse_any()
    if kind in (PRICES, FX):
        filled = (rows.has(name) for name in kind.values if name in frame)
        frame = _with_values(kind, rows, reduce(np.logical_or, filled, rows.retracted), fields.grid)
    elif in_history:
        frame = _with_values(kind, rows, frame["amount"].to_numpy() != 0, fields.grid)
    return frame.reset_index(drop=True)


def _is_history(grid: Grid) -> bool:
    """A download with a row for every day, on most of which the dividend is 0."""
    return {"close", "dividends"} <= set(map(header_key, grid.headers))


def _with_values(kind: Kind, rows: Rows, kept: Mask, grid: Grid) -> pd.DataFrame:
    """A day without a close, a fixing or a dividend is a gap, not a fact."""
    if kept.all():
        return rows.frame
    if not kept.any():
        what = "a dividend" if kind is DIVIDENDS else f"a {kind.values[0]}"
        raise InputError(
            f"{grid.name}: is empty: no row has {what}. "
            f"Fetch it again, or name another column with --column {kind.values[0]}=HEADER."
        )
    grid.left_out[f"no {kind.values[0]}"] = int((~kept).sum())
    frame = rows.frame[kept]
    words = frame.select_dtypes("category")
    return frame.assign(**{str(name): _without_unused(words[name].array) for name in words})


def _without_unused(words: Any) -> "pd.Categorical[str]":
    """As `remove_unused_categories`, which sorts every row to do it."""
    used = np.zeros(len(words.categories) + 1, dtype=bool)
    used[words.codes] = True
    kept: pd.Categorical[str] = words.set_categories(words.categories[used[:-1]])
    return kept


def _reading(grid: Grid, layout: Layout, options: ReadOptions) -> dict[str, Any]:
    used = layout.used
    parts = {
        "columns": {name: grid.headers[column] for name, column in layout.columns.items()},
        "wide": len(layout.panels),
        "set": layout.constants,
        "where": dict(options.where),
        "date_order": options.date_order,
        "decimal": options.decimal,
        "ignored": list({h: 0 for n, h in enumerate(grid.headers) if h and n not in used}),
        "left_out": grid.left_out,
    }
    return grid.reading | {name: part for name, part in parts.items() if part}
