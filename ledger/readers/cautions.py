"""Signs that a table of closes, though it reads well, would give wrong total returns."""

import re
from collections.abc import Iterator

from ledger.readers.grid import Grid
from ledger.readers.mapping import Layout
from ledger.readers.names import ADJUSTED, header_key


def cautions(grid: Grid, layout: Layout) -> Iterator[str]:
    unread = {n: header_key(text) for n, text in enumerate(grid.headers) if n not in layout.used}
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
