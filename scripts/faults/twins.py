"""The judge of a fault: a twin ledger, on which each command runs undisturbed."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from random import Random
from typing import NamedTuple

from sqlalchemy import select

from ledger.store.addresses import database_at
from ledger.store.shapes import DISPOSABLE
from projections.tables import events
from scripts.faults.commands import (
    STATEMENT,
    BrokenPromiseError,
    Command,
    Fork,
    Outcome,
    on,
    require,
    succeed,
)
from scripts.faults.server import Server
from scripts.faults.workload import Workload, opened

_STAMPED = ("recorded_at", "hash", "checksum")


@dataclass
class Bench:
    """Where ledgers are made: in files, or on the server if there is one."""

    folder: Path
    chance: Random
    server: Server | None = None
    _number: Callable[[], int] = field(default_factory=lambda: count(1).__next__)

    def new_store(self) -> str:
        if self.server:
            return self.server.new_schema()
        return str(self.folder / f"ledger-{self._number()}.db")

    def new_workload(self) -> Workload:
        return Workload(self.folder / f"files-{self._number()}", self.chance.getrandbits(32))


def contents(db: str, read_models: bool = True) -> str:
    """A hash of every row, without the times."""
    digest = hashlib.sha256()
    with database_at(db).reading() as (connection, _):
        for table in (events, *(DISPOSABLE if read_models else ())):
            query = select(*(column for column in table.c if column.name not in _STAMPED))
            for row in sorted(repr(tuple(row)) for row in connection.execute(query)):
                digest.update(row.encode())
    return digest.hexdigest()


class Pace(NamedTuple):
    seconds_to_open: float
    seconds_of_work: float
    last_write: int
    """How many statements come before it."""


class Step(NamedTuple):
    command: Command
    before: str
    after: str
    pace: Pace


def _paced(db: str, command: Command) -> Pace:
    started, sent = time.monotonic(), list[tuple[float, str]]()
    with on(STATEMENT, lambda _, __, statement, *___: sent.append((time.monotonic(), statement))):
        succeed(db, command)
    writes = [n for n, (_, statement) in enumerate(sent) if statement.startswith("INSERT")]
    return Pace(sent[0][0] - started, time.monotonic() - sent[0][0], writes[-1])


class Twins:
    def __init__(self, bench: Bench, db: str | None = None) -> None:
        self._commands = bench.new_workload().rounds()
        self.db = opened(db or bench.new_store())
        self.twin = opened(bench.new_store())
        self._contents = contents(self.twin)

    def step(self) -> Step:
        """Run the next command on the twin."""
        command, before = next(self._commands), self._contents
        if not (pace := Fork(lambda: _paced(self.twin, command)).wait()):
            raise BrokenPromiseError(f"`{command[0]}` fails with no fault at all.")
        self._contents = contents(self.twin)
        require(before != self._contents, f"`{command[0]}` changed nothing, so it tests nothing.")
        return Step(command, before, self._contents, pace)

    def judge(self, step: Step, outcome: Outcome | None) -> bool:
        """Whether the command is there. It must be whole or absent, and as it was reported."""
        what, whole = f"`{step.command[0]}`", (step.before, step.after)
        require(contents(self.db) in whole, f"A reader sees half of {what}.")
        # A server may still be committing for a client that has died, until the lock is free.
        database = database_at(self.db)
        with database.writing() as (connection, _):
            require(not database.faults(connection), f"{what} has damaged the database.")
        found = contents(self.db)
        require(found in whole, f"Half of {what} is there.")
        if outcome and outcome.status == 0:
            require(found == step.after, f"{what} reported success, and is not there.")
        if outcome and "Nothing was recorded" in outcome.message:
            require(found == step.before, f"{what} reported that it recorded nothing, and did.")
        if found == step.after:
            succeed(self.db, ("verify",))
        return found == step.after

    def settle(self, step: Step, outcome: Outcome | None) -> bool:
        """Judge the command, and if it is absent run it again, as an operator would."""
        if not (there := self.judge(step, outcome)):
            self.run_again(step)
        return there

    def run_again(self, step: Step) -> None:
        outcome = succeed(self.db, step.command)
        require(contents(self.db) == step.after, f"`{step.command[0]}` differs when run again.")
        self.judge(step, outcome)
