"""Signs that a table, though it reads well, would give wrong levels."""

import re
from collections.abc import Iterator

from domain.kinds import PRICES, REBALANCES, Kind
from ledger.readers.grid import Grid
from ledger.readers.mapping import SIZES, Layout
from ledger.readers.names import ADJUSTED, header_key

_HOLDINGS = ("shares", "quantity", "units", "sharesheld")


def cautions(kind: Kind, grid: Grid, layout: Layout) -> Iterator[str]:
    used = layout.used
    unread = {n: header_key(text) for n, text in enumerate(grid.headers) if n not in used}
    if kind is PRICES:
        yield from _of_closes(grid, unread)
    elif kind is REBALANCES and not any(size in layout for size in SIZES):
        for header in (grid.headers[n] for n, key in unread.items() if key in _HOLDINGS):
            yield (
                f"{grid.name}: only its members are read, and not {header!r}. If that is what the "
                f'index holds, record it again with --column "index_shares={header}".'
            )


def _of_closes(grid: Grid, unread: dict[int, str]) -> Iterator[str]:
    keys = set(map(header_key, grid.headers))
    from_yfinance = "stocksplits" in keys or (any(grid.owners) and {"high", "volume"} <= keys)
    if from_yfinance and keys.isdisjoint(ADJUSTED):
        yield (
            f"{grid.name}: yfinance leaves out `Adj Close` when it has adjusted `Close` for "
            "dividends. If this is such a download, the price level will include them, and any "
            "that you record will count twice. Download it with auto_adjust=False."
        )
    elif any(key == "dividends" and _has_an_amount(grid, n) for n, key in unread.items()):
        yield (
            f"{grid.name}: only its closes are read, and it also has dividends. For the total "
            "returns, record it again with --kind dividends."
        )


def _has_an_amount(grid: Grid, column: int) -> bool:
    return any(re.search("[1-9]", text) for text in grid.columns[column].distinct[1])
