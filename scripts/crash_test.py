"""Strike ledgers with faults, and prove that nothing is lost, halved or answered wrongly.

    python scripts/crash_test.py [--store sqlite|postgres] [--seed N] [--short | --times N]
                                 [--only FAULT]

The seed fixes the data and the moments drawn. Where a signal lands also depends on the machine.
"""

import argparse
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from random import Random
from typing import NamedTuple
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).parents[1]))

from ledger import clock
from scripts.faults.commands import BrokenPromiseError
from scripts.faults.disks import full_disks, truncations
from scripts.faults.flips import flips, flips_in_the_file
from scripts.faults.forgeries import forgeries
from scripts.faults.kills import kills
from scripts.faults.mishaps import clock_steps, interrupts, restarts
from scripts.faults.races import races
from scripts.faults.server import running_server
from scripts.faults.twins import Bench


class Fault(NamedTuple):
    strike: Callable[[Bench, int], Counter[str]]
    full: int
    short: int


FAULTS = {
    "kill": Fault(kills, 1000, 4),
    "flip": Fault(flips, 10_000, 54),
    "flip-in-file": Fault(flips_in_the_file, 1000, 10),
    "forgery": Fault(forgeries, 1000, 3),
    "race": Fault(races, 10, 1),
    "full-disk": Fault(full_disks, 8, 1),
    "truncation": Fault(truncations, 20, 2),
    "restart": Fault(restarts, 12, 3),
    "ctrl-c": Fault(interrupts, 8, 1),
    "ctrl-c-any-time": Fault(partial(kills, sent=signal.SIGINT), 40, 0),
    "clock": Fault(clock_steps, 4, 1),
}
STORES = ("sqlite", "postgres")


def strike(store: str, names: list[str], seed: int, short: bool, times: int | None) -> None:
    serving = running_server(durable=not short) if store == "postgres" else nullcontext()
    with serving as server:
        for name in names:
            fault = FAULTS[name]
            with tempfile.TemporaryDirectory(prefix="ledger-faults-", dir="/tmp") as folder:
                # A server with a disk of its own in here runs as another user.
                Path(folder).chmod(0o711)
                bench = Bench(Path(folder), Random(f"{seed} {name}"), server)
                counts = fault.strike(bench, times or (fault.short if short else fault.full))
            if counts:
                found = "; ".join(f"{count} {what}" for what, count in sorted(counts.items()))
                print(f"{store} {name}: {found}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--store", choices=STORES, action="append", help="By default, both.")
    parser.add_argument("--only", choices=FAULTS, action="append", help="By default, all.")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--short", action="store_true", help="A few of each fault.")
    parser.add_argument("--times", type=int, help="How often to strike with each fault.")
    options = parser.parse_args()
    # Events hold today's date, which must not turn between a ledger and its twin.
    noon, started = datetime(2025, 1, 6, 12, tzinfo=UTC), time.monotonic()
    with patch.object(clock, "now", lambda: noon + timedelta(seconds=time.monotonic() - started)):
        try:
            for store in options.store or STORES:
                names = options.only or list(FAULTS)
                strike(store, names, options.seed, options.short, options.times)
        except BrokenPromiseError as error:
            sys.exit(f"FAILED on {store} with seed {options.seed}: {error}")
    print("Nothing was lost.")


if __name__ == "__main__":
    main()
