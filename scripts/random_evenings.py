"""Hold the product's corrections against an independent model, over many seeded evenings.

    python scripts/random_evenings.py [--seeds 0:800] [--steps 25] [--thorough] [--log FILE]

Each seed is a new family of two or three indices, and each step is one random command.
tests/corrections/model/checks.py says what is checked after which step. A seed that disagrees
prints its commands, and the run goes on. With --log, each seed's tally is appended to a file, and
seeds that the file already has are not run again, so a run can be stopped and resumed.
"""

import argparse
import gc
import json
import sys
import tempfile
import time
import traceback
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.corrections.model.evenings import Evenings

MEMORY = Path("/dev/shm")
"""A ledger here does not wait for a disk."""


def run_seed(seed: int, steps: int, thorough: bool) -> dict[str, Any]:
    """Run one seed on a ledger of its own, and return its line for the log."""
    started = time.process_time()
    problem = None
    with tempfile.TemporaryDirectory(dir=MEMORY if MEMORY.is_dir() else None) as folder:
        addresses = (f"{folder}/ledger-{number}.db" for number in count())
        evenings = Evenings(seed, addresses.__next__, thorough)
        try:
            evenings.run(steps)
        except Exception as error:
            traceback.print_exception(error)
            problem = f"{type(error).__name__}: {error}"
    seconds = round(time.process_time() - started, 2)
    return {"seed": seed, "problem": problem, "seconds": seconds, "tally": evenings.tally}


def read_log(log: Path | None) -> dict[int, dict[str, Any]]:
    lines = log.read_text().splitlines() if log and log.exists() else []
    return {result["seed"]: result for result in map(json.loads, lines)}


def report(results: list[dict[str, Any]]) -> bool:
    """Print what the seeds covered. Returns whether all of them agreed."""
    tally = sum((Counter(result["tally"]) for result in results), Counter[str]())
    steps = tally.pop("steps", 0)
    for name, times in sorted(tally.items()):
        print(f"{times:>8,}  {name}")
    failed = [result["seed"] for result in results if result["problem"]]
    minutes = sum(result["seconds"] for result in results) / 60
    print(f"{steps:,} steps from {len(results):,} seeds took {minutes:.1f} CPU-minutes.")
    print(f"These seeds disagree: {failed}" if failed else "The model and the product agree.")
    return not failed


def seed_range(text: str) -> range:
    first, end = map(int, text.split(":"))
    return range(first, end)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=seed_range, default=range(800), metavar="FIRST:END")
    parser.add_argument("--steps", type=int, default=25, help="for each seed")
    parser.add_argument("--thorough", action="store_true", help="make every check at every step")
    parser.add_argument("--log", type=Path, help="a file of JSON lines, to resume from")
    options = parser.parse_args()
    # The libraries' own objects never die, so the collector need not visit them again and again.
    gc.freeze()
    results = read_log(options.log)
    for seed in options.seeds:
        if seed in results:
            continue
        results[seed] = run_seed(seed, options.steps, options.thorough)
        if options.log:
            with options.log.open("a") as log:
                print(json.dumps(results[seed]), file=log)
        if sys.stderr.isatty():
            print(f"Seed {seed} of {options.seeds.stop - 1}", end="\r", file=sys.stderr)
    return 0 if report([results[seed] for seed in options.seeds]) else 1


if __name__ == "__main__":
    sys.exit(main())
