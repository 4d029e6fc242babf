"""Time one review of a large universe, and see how reviews grow with the length of history.

    python scripts/benchmark_reviews.py [--securities 10000] [--back-test-securities 1000]

It exits with 1 if 40 quarterly reviews take over 5 times as long as 10, or if one review takes
over 1.5 times as long after ten published years as after one.
"""

import argparse
import sys
import tempfile
import time
import warnings
from pathlib import Path

from ledger import Ledger, LedgerWarning
from ledger.samples.world import world_indices, world_tables

MOST_GROWTH = 5
MOST_AGEING = 1.5


def world(file: Path, size: int, first: str, base: str, last: str) -> Ledger:
    """Its index is `bloomberg-size`, the heaviest rulebook."""
    book = Ledger(file)
    book.create(world_indices(base)[0])
    book.record("WORLD", **world_tables(size, first, last))
    return book


def one_review(folder: Path, size: int) -> None:
    # Rounding by country and the world's actions leave it a little short.
    book = world(folder / "wide.db", size + 2, "2023-07-03", "2024-01-02", "2024-01-02")
    started = time.perf_counter()
    table = book.review("WORLD", "2024-01-02", apply=True)
    seconds = time.perf_counter() - started
    print(f"One review of {len(table):,} securities, recorded: {seconds:.2f} s")


def back_test(folder: Path, size: int, through: str) -> float:
    """The quickest of three runs. Each is a preview, which does all the work and undoes it."""
    book = world(folder / f"{through}.db", size, "2013-09-02", "2014-01-02", through)
    book.review("WORLD", "2014-01-02", apply=True)
    timings = []
    for _ in range(3):
        started = time.perf_counter()
        table = book.review("WORLD", through=through)
        timings.append(time.perf_counter() - started)
    done = table["effective_date"].nunique()
    print(f"{done} quarterly reviews of {size:,} securities: {min(timings):.2f} s")
    return min(timings)


def published_world(folder: Path, size: int, last: str) -> tuple[Ledger, str]:
    """A world that is reviewed and published through the end of a January, and its next review."""
    book = world(folder / f"published-{last}.db", size, "2013-09-02", "2014-01-02", last)
    book.review("WORLD", through=last, maintain=True, apply=True)
    book.publish("WORLD", accept="The world is made up.")
    return book, f"{book.schedule('WORLD', last)['effective_date'].iloc[0]:%Y-%m-%d}"


def ageing(folder: Path, size: int) -> float:
    """The processor time of a review after ten years, over that of one after a year."""
    worlds = [published_world(folder, size, last) for last in ("2015-01-30", "2024-01-31")]
    timings: list[list[float]] = [[], []]
    # The two take turns, so that a busy spell of the machine falls on both.
    for _ in range(5):
        for (book, effective), theirs in zip(worlds, timings, strict=True):
            started = time.process_time()
            book.review("WORLD", effective)
            theirs.append(time.process_time() - started)
    young, old = map(min, timings)
    print(f"A review of {size:,} securities: {young:.2f} s after one year, {old:.2f} s after ten")
    return old / young


def main() -> int:
    parser = argparse.ArgumentParser(description="Time reviews on a made-up world.")
    parser.add_argument("--securities", type=int, default=10_000)
    parser.add_argument("--back-test-securities", type=int, default=1_000)
    given = parser.parse_args()
    warnings.simplefilter("ignore", LedgerWarning)
    with tempfile.TemporaryDirectory() as name:
        one_review(Path(name), given.securities)
        ten = back_test(Path(name), given.back_test_securities, "2016-06-30")
        forty = back_test(Path(name), given.back_test_securities, "2023-12-29")
        aged = ageing(Path(name), given.back_test_securities)
    print(f"40 take {forty / ten:.1f} times as long as 10; the bound is {MOST_GROWTH}.")
    print(f"After ten years a review takes {aged:.2f} times as long; the bound is {MOST_AGEING}.")
    return int(forty > MOST_GROWTH * ten or aged > MOST_AGEING)


if __name__ == "__main__":
    sys.exit(main())
