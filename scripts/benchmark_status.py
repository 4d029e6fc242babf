"""Time `status` on a family of 1,000 indices with a rulebook, against one of 100.

    python scripts/benchmark_status.py [--sizes 100 1000] [--keep FOLDER]

It exits with 1 if the larger family takes over twice as many queries on either evening, since
that would be a pass for each index.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from sqlalchemy import Engine, event

from ledger import Ledger

MOST_QUERIES = 2
SECURITIES = [f"S{number:03d}" for number in range(200)]
DAYS = ["2024-02-27", "2024-02-28", "2024-02-29", "2024-03-01"]
RULEBOOK = """
parameters = { count = 10 }
steps = [{ step = "top", count = "$count" }]
maintenance = [{ rule = "follow_parent" }]

[schedule]
reviews = [{ months = [3, 6, 9, 12] }]
effective = { nth = 3, weekday = "monday" }
selection = { nth = 1, weekday = "friday" }
notice = { business_days = 5 }
"""


class Cost(NamedTuple):
    seconds: float
    queries: int
    due: int


def opened(file: Path) -> Ledger:
    return Ledger(file, on_warning=lambda message: None)


def build(file: Path, size: int) -> None:
    """On the last day every index has a day to publish, a review and an announcement due."""
    book = opened(file)
    about = {"currency": "USD", "base_date": DAYS[0], "base_value": 100}
    book.create(about | {"code": "ALL"})
    book.record(
        "ALL",
        prices=pd.DataFrame({"date": DAYS} | {name: [10, 11, 12, 13] for name in SECURITIES}),
        shares=pd.DataFrame({"date": DAYS[0], "security": SECURITIES, "shares": range(1, 201)}),
        rebalances=pd.DataFrame({"effective_date": DAYS[0], "security": SECURITIES}),
    )
    rulebook = file.with_name("top.toml")
    rulebook.write_text(RULEBOOK)
    for number in range(size):
        table = {"rulebook": str(rulebook), "parents": ["ALL"], "count": 10 + number % 150}
        book.create(about | {"code": f"T{number:04d}", "source": "ALL", "construction": table})
    book.review("ALL", DAYS[0], all=True, apply=True)
    book.publish("ALL", DAYS[-2], all=True)


def cost(book: Ledger, code: str | None = None) -> Cost:
    """The processor time of the quickest of three runs."""
    queries = []

    def count(*_: object) -> None:
        queries.append(1)

    event.listen(Engine, "before_cursor_execute", count)
    timings = []
    for _ in range(3):
        queries.clear()
        started = time.process_time()
        table = book.status(code, DAYS[-1], levels=True)
        timings.append(time.process_time() - started)
    event.remove(Engine, "before_cursor_execute", count)
    return Cost(min(timings), len(queries), table["due"].count())


def evenings(folder: Path, size: int) -> dict[str, Cost]:
    built = folder / f"family-{size}.db"
    if not built.exists():
        build(built, size)
    book = opened(shutil.copy(built, folder / "tonight.db"))
    costs = {"No change to look for": cost(book)}
    leaver = {"effective_date": ["2024-03-04"], "security": SECURITIES[-1], "change": "remove"}
    book.record("ALL", changes=pd.DataFrame(leaver))
    costs["A member leaves them all"] = cost(book)
    costs["The same, for one index"] = cost(book, "T0000")
    return costs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs=2, default=[100, 1000])
    parser.add_argument("--keep", type=Path, help="A folder that keeps the ledgers between runs.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary)).resolve()
        small, large = (evenings(folder, size) for size in options.sizes)
    for name in small:
        print(name)
        for size, each in zip(options.sizes, (small[name], large[name]), strict=True):
            figures = f"{each.seconds:.2f} s, {each.queries} queries, {each.due:,} due"
            print(f"  {size:>5,} indices: {figures}")
        print(f"  {large[name].seconds / small[name].seconds:.1f} times as long")
    return any(large[name].queries > MOST_QUERIES * small[name].queries for name in small)


if __name__ == "__main__":
    sys.exit(main())
