"""What `sign`, `prove` and `verify --since` cost after 25 years against one, and for a family.

Each ledger is loaded at once and then closed evening by evening. The figures are the medians of
those evenings, in CPU seconds, and the ledgers take turns.
"""

import statistics
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from benchmarks.market import CODE, Market
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from ledger import Ledger, LedgerWarning

EVENINGS = 21
YEAR = 252
SECURITIES = 500
ORIGIN = "example.com/indices"
STEPS = ("sign", "prove", "verify --since")


class Case:
    def __init__(self, folder: Path, years: int, indices: int) -> None:
        folder.mkdir()
        self.market = Market(SECURITIES, years * YEAR)
        self.head = folder / "head.txt"
        self.public = folder / "key.pub"
        self.seconds: dict[str, list[float]] = defaultdict(list)
        key = Ed25519PrivateKey.generate()
        self.public.write_bytes(
            key.public_key().public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH)
        )
        loaded = self.market.ledger(folder / "ledger.db", but_last=EVENINGS)
        list(self.market.family(loaded, indices - 1))
        self.book = Ledger(folder / "ledger.db", key=key)
        self.book.publish(all=True, accept="Made-up closes.")
        self._timed("first sign", lambda: self.book.sign(ORIGIN, self.head))

    def evening(self, number: int) -> None:
        day = self.market.days - EVENINGS + number
        self.book.record(CODE, prices=self.market.prices(slice(day, day + 1)))
        self.book.publish(all=True, accept="Made-up closes.")
        self._timed("verify --since", self._verify)
        self._timed("sign", lambda: self.book.sign(ORIGIN, self.head))
        earlier = self.market.dates[day * (number + 1) // EVENINGS].date()
        self._timed("prove", lambda: self.book.prove(CODE, earlier, head=self.head))

    def median(self, step: str) -> float:
        return statistics.median(self.seconds[step])

    def _verify(self) -> None:
        verdict = self.book.verify(since=self.head, public_key=self.public)
        if not verdict.ok or not verdict.publications:
            raise SystemExit(f"The evening was not verified: {verdict}")

    def _timed(self, step: str, work: Callable[[], object]) -> None:
        started = time.process_time()
        work()
        self.seconds[step].append(time.process_time() - started)


def main() -> None:
    warnings.simplefilter("ignore", LedgerWarning)
    with tempfile.TemporaryDirectory() as name:
        young = Case(Path(name, "young"), years=1, indices=1)
        old = Case(Path(name, "old"), years=25, indices=1)
        family = Case(Path(name, "family"), years=1, indices=1000)
        for number in range(EVENINGS):
            for case in (young, old, family):
                case.evening(number)
    print(f"{'':<16}{'1 year':>10}{'25 years':>10}{'ratio':>8}{'1,000 indices':>16}")
    for step in (*STEPS, "first sign"):
        one, many, wide = (case.median(step) for case in (young, old, family))
        print(f"{step:<16}{one:>10.3f}{many:>10.3f}{many / one:>8.2f}{wide:>16.3f}")


if __name__ == "__main__":
    main()
