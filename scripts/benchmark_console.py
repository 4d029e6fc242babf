"""The console's Today page, for a family of 50 indices and for one of 5,000.

Each has tonight's closes recorded and not published, so that the page must calculate and check
them. The times are CPU seconds of the client and the server together, which share this process.
Building the large family takes some minutes; name a folder to keep it for the next run.
"""

import argparse
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import httpx
from benchmarks.market import CODE, Market

from ledger import Ledger

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.server import serving

FEW = 50
MARKET = Market(2000, 6, rich=True)
ROUNDS = 5
TARGET = 3

AGAIN = "The page, when nothing has been recorded since the last look"
FIRST = "The page, at the first look after a command"
WHOLE = "The same, until what is due has been filled in"


def family(path: Path, size: int) -> Ledger:
    if not path.exists():
        book = MARKET.ledger(path, but_last=1)
        for _ in MARKET.family(book, size - 1):
            pass
        book.publish(CODE, all=True)
        book.record(CODE, **MARKET.facts(slice(-1, None)))
    return Ledger(path)


def fetch(client: httpx.Client, address: str) -> tuple[float, str]:
    started = time.process_time()
    text = client.get(address, timeout=600).raise_for_status().text
    return time.process_time() - started, text


def one_round(book: Ledger, client: httpx.Client) -> dict[str, float]:
    book.minute(CODE, f"The ledger moves at {time.time()}, so that no kept answer holds.")
    first, text = fetch(client, "/")
    # A browser asks for what is due by itself, if the page came without it.
    rest = fetch(client, "/due?card=yes")[0] if "card=yes" in text else 0.0
    again, text = fetch(client, "/")
    if text.count(">provisional<") < FEW or "Nothing is published for" not in text:
        raise SystemExit("The page lacks tonight's levels, or what is due.")
    return {AGAIN: again, FIRST: first, WHOLE: first + rest}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--indices", type=int, default=5000, help="the larger family's size")
    given = parser.parse_args()
    sizes = (FEW, given.indices)
    with ExitStack() as stack:
        folder = given.folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        paths = [folder / f"today-{size}.db" for size in sizes]
        books = [family(path, size) for path, size in zip(paths, sizes, strict=True)]
        urls = [stack.enter_context(serving.serving(path)) for path in paths]
        clients = [stack.enter_context(serving.client(url)) for url in urls]
        sides = list(zip(books, clients, strict=True))
        # The first round compiles the templates and lists the indices, and is left out.
        _, *rounds = ([one_round(*side) for side in sides] for _ in range(ROUNDS + 1))
    print(f"{'Median CPU seconds':62}{sizes[0]:>8,}{sizes[1]:>8,}   ratio (target {TARGET})")
    for name in (AGAIN, FIRST, WHOLE):
        small, large = (statistics.median(each[side][name] for each in rounds) for side in (0, 1))
        print(f"{name:62}{small:8.3f}{large:8.3f}{large / small:8.1f}")


if __name__ == "__main__":
    main()
