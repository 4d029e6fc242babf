"""The server's speed on loopback. docs/server.md describes the measures.

python scripts/benchmark_server.py levels --datasette .venv/datasette/bin/datasette
python scripts/benchmark_server.py readers
"""

import argparse
import hashlib
import json
import sqlite3
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from benchmarks.market import CODE, Market
from benchmarks.servers import Answer, Client, our_command, running
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from faults.server import running_server

from ledger import Ledger
from ledger.writers.frames import frame_bytes

INDEX = f"/api/v1/indices/{CODE}"
LEVELS = f"{INDEX}/levels"
STATE = f"{INDEX}/state"
PLAIN_TABLE = "/plain/levels.json?_shape=array&_size=max&_nocount=1&_nofacet=1"
DAYS_A_COMMAND = 2
"""So that a command which was seen by halves would give another answer."""
JSON = "application/json"


class Office(NamedTuple):
    """A published ledger with people, as a server in use has."""

    db: str
    key: Path
    tokens: dict[str, str]

    def book(self) -> Ledger:
        return Ledger(self.db, on_warning=lambda warning: None)

    def command(self, workers: int = 1) -> list[str]:
        return our_command(self.db, "--key", str(self.key), "--workers", str(workers))


def published(market: Market, folder: Path, but_last: int, daily: bool) -> Office:
    db = folder / "ledger.db"
    market.ledger(db, but_last)
    key = Ed25519PrivateKey.generate()
    file = folder / "key"
    file.write_bytes(
        key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.OpenSSH, pem.NoEncryption())
    )
    book = Ledger(db, key=file, on_warning=lambda warning: None)
    days = market.dates[: market.days - but_last]
    for day in days if daily else days[-1:]:
        book.publish(CODE, day, accept="A generated market")
    book.people_add("staff", role=["admin", "operator", "service"])
    book.people_add("licensee", role="licensee", index=CODE)
    return Office(str(db), file, {name: book.people_token(name) for name in ("staff", "licensee")})


def beside_datasette(given: argparse.Namespace, folder: Path) -> None:
    office = published(Market(given.securities, given.days, rich=True), folder, 0, given.daily)
    rows = json.loads(frame_bytes(office.book().levels(CODE), "json"))
    with closing(sqlite3.connect(folder / "plain.db")) as plain:
        keyed = {"date": "TEXT PRIMARY KEY"}
        pd.DataFrame(rows).to_sql("levels", plain, index=False, dtype=keyed)
    datasette = [
        given.datasette,
        str(folder / "plain.db"),
        "--setting",
        "max_returned_rows",
        "99999",
    ]
    with running(office.command(), "/healthz") as ours, running(datasette, "/-/versions") as theirs:
        staff = Client(ours, office.tokens["staff"])
        licensee = Client(ours, office.tokens["licensee"])
        peer = Client(theirs)

        def after_a_write(client: Client) -> Answer:
            minute = json.dumps({"text": f"At {time.time()}"}).encode()
            staff.ask(f"{INDEX}/minute", minute, JSON)
            return client.ask(LEVELS)

        sides: dict[str, Callable[[], Answer]] = {
            "Datasette": lambda: peer.ask(PLAIN_TABLE),
            "staff, first after a write": lambda: after_a_write(staff),
            "staff": lambda: staff.ask(LEVELS),
            "licensee, first after a write": lambda: after_a_write(licensee),
            "licensee": lambda: licensee.ask(LEVELS),
        }
        # They take turns, so that a busy spell slows them alike.
        rounds = [[ask() for ask in sides.values()] for _ in range(given.runs)]
    if any(json.loads(answer.content) != rows for answers in rounds for answer in answers):
        raise SystemExit("An answer did not hold the published levels.")
    medians = [
        statistics.median(each.seconds for each in side) for side in zip(*rounds, strict=True)
    ]
    print(f"{len(rows):,} published levels as JSON, the median of {given.runs} requests")
    for name, median in zip(sides, medians, strict=True):
        print(f"  {name:<32}{median * 1000:8.1f} ms = {median / medians[0]:.2f} of Datasette's")


class Seen(NamedTuple):
    path: str
    status: int
    position: int
    sha256: str
    seconds: float


def read_while(port: int, token: str, readers: int, work: Callable[[], None]) -> list[Seen]:
    """Each reader asks again as soon as it is answered: the levels four times, then the members."""
    done = threading.Event()

    def read(number: int) -> list[Seen]:
        client = Client(port, token)
        seen = []
        for path in cycle(np.roll([LEVELS] * 4 + [STATE], number).tolist()):
            status, position, content, seconds = client.ask(path)
            seen.append(Seen(path, status, position, hashlib.sha256(content).hexdigest(), seconds))
            if done.is_set():
                break
        return seen

    with ThreadPoolExecutor(readers) as pool:
        reading = [pool.submit(read, number) for number in range(readers)]
        try:
            work()
        finally:
            done.set()
    return [each for future in reading for each in future.result()]


def evenings(market: Market, client: Client, count: int) -> Iterator[Answer]:
    for first in range(market.days - count * DAYS_A_COMMAND, market.days, DAYS_A_COMMAND):
        parts = [
            f'--part\r\nContent-Disposition: form-data; name="files"; filename="{kind}.csv"\r\n\r\n'
            f"{table.to_csv(index=False)}\r\n"
            for kind, table in market.facts(slice(first, first + DAYS_A_COMMAND)).items()
            if len(table)
        ]
        form = "".join([*parts, "--part--\r\n"]).encode()
        yield client.ask(f"{INDEX}/record", form, "multipart/form-data; boundary=part")
        yield client.ask(f"{INDEX}/publish", b'{"accept": "A generated market"}', JSON)


def half_seen(office: Office, seen: list[Seen], ends: set[int]) -> int:
    """How many answers are not what the ledger gives at the end of some command."""
    book = office.book()
    right = {
        (path, end, hashlib.sha256(frame_bytes(ask(CODE, known_at=end), "json")).hexdigest())
        for path, ask in {LEVELS: book.levels, STATE: book.state}.items()
        for end in ends
    }
    return sum((each.path, each.position, each.sha256) not in right for each in seen)


def under_load(given: argparse.Namespace, market: Market, office: Office, store: str) -> bool:
    token = office.tokens["staff"]
    writes: list[Answer] = []
    with running(office.command(given.workers), "/healthz") as port:
        writer = Client(port, token)
        start = writer.ask(STATE).position

        def wait() -> None:
            time.sleep(given.seconds)

        def write() -> None:
            writes.extend(evenings(market, writer, given.evenings))

        spells = {
            "1 reader, idle": read_while(port, token, 1, wait),
            f"{given.readers} readers, idle": read_while(port, token, given.readers, wait),
            f"{given.readers} readers, writes": read_while(port, token, given.readers, write),
        }
    print(store)
    for name, seen in spells.items():
        median, slow = np.percentile([each.seconds * 1000 for each in seen], [50, 99])
        print(f"  {name:<22}{len(seen):6,} answers, median {median:6.0f} ms, 99th {slow:6.0f} ms")
    seen = [each for spell in spells.values() for each in spell]
    errors = sum(each.status != 200 for each in (*seen, *writes))
    halves = half_seen(office, seen, {start, *(each.position for each in writes)})
    typical = statistics.median(each.seconds for each in writes)
    print(f"  {len(writes)} writes, median {typical:.1f} s; {errors} errors, {halves} half seen")
    return not (errors or halves)


def with_many_readers(given: argparse.Namespace, folder: Path) -> None:
    market = Market(given.securities, given.days, rich=True)
    office = published(market, folder, given.evenings * DAYS_A_COMMAND, given.daily)
    office.book().export(folder / "ledger.jsonl")
    is_sound = under_load(given, market, office, "SQLite")
    with running_server() as postgres:
        copy = office._replace(db=postgres.new_schema())
        copy.book().restore(folder / "ledger.jsonl")
        copy.book().rebuild()
        is_sound &= under_load(given, market, copy, "PostgreSQL")
    if not is_sound:
        raise SystemExit("There were errors, or commands that were half seen.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("measure", choices=("levels", "readers"))
    parser.add_argument("--datasette", default="datasette", help="its program")
    parser.add_argument("--days", type=int, default=2520)
    parser.add_argument("--securities", type=int, default=500)
    parser.add_argument("--daily", action="store_true", help="publish each past day on its own")
    parser.add_argument("--runs", type=int, default=21, help="requests for each median")
    parser.add_argument("--readers", type=int, default=50)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--evenings", type=int, default=5, help="each is a record and a publish")
    parser.add_argument("--seconds", type=float, default=10, help="of reading with no writes")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (beside_datasette if given.measure == "levels" else with_many_readers)(given, Path(folder))


if __name__ == "__main__":
    main()
