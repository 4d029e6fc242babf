"""Measures speed and memory, each as a ratio in one run. docs/performance.md describes them.

python scripts/benchmark.py                  # all but `slices` and `provider`
python scripts/benchmark.py record replay    # some
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.measures import PEER, Measures

USUAL = ("replay", "rich", "record", "daily", "family", "scale", "help", "corrections")
LONG = ("slices", "provider")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("measures", nargs="*", help=f"any of {', '.join(USUAL + LONG)}")
    parser.add_argument("--runs", type=int, default=3, help="the quickest of this many counts")
    parser.add_argument("--peer", type=Path, help=f"a Python that has {PEER}; else it is installed")
    given = parser.parse_args()
    for name in set(given.measures).difference(USUAL, LONG):
        parser.error(f"there is no measure {name}")
    with tempfile.TemporaryDirectory() as folder:
        measures = Measures(Path(folder), given.runs, given.peer)
        for name in given.measures or USUAL:
            for measure, ours, other, most, unit in getattr(measures, name)():
                verdict = "met" if ours <= most * other else "MISSED"
                sides = (
                    f"{ours:.3g} / {other:.4g} {unit}"
                    if unit == "s"
                    else f"{ours:.0f} / {other:.0f} {unit}"
                )
                print(
                    f"{measure:<62}{sides:>20} = {ours / other:<6.3g} "
                    f"(at most {most:g}: {verdict})",
                    flush=True,
                )


if __name__ == "__main__":
    main()
