"""What a family's daily files cost with --all, against one command for each index.

It also counts the days that the replay runs through, which show that there is one pass.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from benchmarks.market import CODE, Market

from projections.replay.group import Group

_SAMPLED = 20


class Cost(NamedTuple):
    processor_seconds: float
    seconds: float
    days_replayed: int


def cost_of(command: Callable[[], object]) -> Cost:
    opened = 0
    run = Group.run

    def counting(group: Group, *arguments: Any) -> Iterator[Group]:
        nonlocal opened
        seen = None
        for paused in run(group, *arguments):
            opened += paused.day != seen
            seen = paused.day
            yield paused

    with patch.object(Group, "run", counting):
        processor_start = time.process_time()
        start = time.perf_counter()
        command()
    return Cost(time.process_time() - processor_start, time.perf_counter() - start, opened)


def report(measure: str, cost: Cost) -> None:
    print(
        f"{measure}: {cost.processor_seconds:.2f} s of processor time, {cost.seconds:.2f} s in "
        f"all, {cost.days_replayed:,} days replayed"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--indices", type=int, default=1000)
    parser.add_argument("--securities", type=int, default=3000)
    parser.add_argument("--days", type=int, default=40)
    options = parser.parse_args()
    market = Market(options.securities, options.days, rich=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        book = market.ledger(folder / "family.db")
        codes = [code for code, _ in market.family(book, options.indices - 1)]
        book.publish(CODE, all=True, accept="Generated data")

        book.files(codes[0], into=folder / "warm-up")
        some = codes[:_SAMPLED]
        singly = cost_of(lambda: [book.files(code, into=folder / code) for code in some])
        together = cost_of(lambda: book.files(CODE, into=folder / "all", all=True))
    scale = options.indices / len(some)
    each = Cost(*(part * scale for part in singly[:2]), round(singly.days_replayed * scale))
    report(f"{options.indices:,} indices with --all", together)
    report(f"One command for each, scaled up from {len(some)}", each)
    print(f"--all takes {together.processor_seconds / each.processor_seconds:.2f} of the time.")


if __name__ == "__main__":
    main()
