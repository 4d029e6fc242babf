"""Times `intraday` on files of ticks, and shows that its memory does not grow with them.

python scripts/benchmark_intraday.py                 # 3,000 members; 2 and 8 million ticks
python scripts/benchmark_intraday.py --ticks 500000
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

LEAST_TICKS_A_SECOND, MOST_GROWTH = 200_000, 1.2
BASE_DATE, DAY = "2024-03-04", "2024-03-05"
_SESSION_SECONDS = 6.5 * 3600


def prepare(folder: Path, members: int, ticks: int) -> float:
    """Write a ledger and a day's ticks. Returns the level that the last ticks give."""
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.csv

    from ledger import Ledger

    chance = np.random.default_rng(1)
    names = np.array([f"S{number:05}" for number in range(members)])
    closes, counts = chance.uniform(10, 200, members).round(2), chance.integers(1e6, 1e9, members)
    with Ledger(folder / "ledger.db") as book:
        book.create({"code": "X", "currency": "USD", "base_date": BASE_DATE, "base_value": 1000})
        rows = pd.DataFrame({"date": BASE_DATE, "security": names})
        book.record(
            "X",
            prices=rows.assign(close=closes),
            shares=rows.assign(shares=counts),
            rebalances=rows.rename(columns={"date": "effective_date"}),
        )
    traded = chance.integers(members, size=ticks)
    prices = (closes[traded] * chance.normal(1, 0.01, ticks)).round(2)
    elapsed = np.linspace(0, _SESSION_SECONDS * 1000, ticks).astype("timedelta64[ms]")
    table = {"time": np.datetime64(f"{DAY}T09:30") + elapsed, "security": names[traded]}
    unquoted = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pa.table({**table, "price": prices}), folder / "ticks.csv", unquoted)
    latest = closes.copy()
    latest[traded] = prices
    return float(1000 * (latest @ counts) / (closes @ counts))


def follow(folder: Path) -> tuple[float, float, float]:
    """The whole command's seconds, its peak memory in MB, and its last level."""
    command = [sys.executable, "-c", "from ledger.cli import main; main()", "intraday", "X"]
    command += ["ticks.csv", "--date", DAY, "--db", "ledger.db", "--output", "levels.csv"]
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder).pid, 0)
    seconds = time.perf_counter() - started
    if status:
        raise SystemExit("`intraday` failed.")
    last_row = (folder / "levels.csv").read_text().splitlines()[-1]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return seconds, megabytes, float(last_row.split(",")[1])


def measure(members: int, ticks: int) -> tuple[float, float]:
    # A child starts with its parent's peak memory, so the large arrays are made elsewhere.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as elsewhere:
        expected = elsewhere.submit(prepare, Path(folder), members, ticks).result()
        seconds, megabytes, level = follow(Path(folder))
    if abs(level / expected - 1) > 1e-12:
        raise SystemExit(f"The last level is {level}, but the last ticks give {expected}.")
    print(f"{ticks:>12,} ticks {seconds:6.1f} s {ticks / seconds:>10,.0f}/s {megabytes:5.0f} MB")
    return ticks / seconds, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--members", type=int, default=3_000)
    parser.add_argument("--ticks", type=int, default=2_000_000, help="then four times as many")
    given = parser.parse_args()
    (_, little), (speed, much) = (measure(given.members, given.ticks * n) for n in (1, 4))
    targets = {
        f"At least {LEAST_TICKS_A_SECOND:,} ticks a second": speed >= LEAST_TICKS_A_SECOND,
        f"Four times the ticks in {MOST_GROWTH} times the memory": much <= MOST_GROWTH * little,
    }
    for target, met in targets.items():
        print(f"{target}: {'met' if met else 'MISSED'}")
    sys.exit(not all(targets.values()))


if __name__ == "__main__":
    main()
