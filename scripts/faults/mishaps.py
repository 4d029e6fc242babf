"""Faults at a chosen statement of a command: Ctrl-C, a server's restart, and a wrong clock."""

import signal
from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from itertools import count
from unittest.mock import patch

from ledger import Ledger, clock
from scripts.faults.commands import DIED, STATEMENT, Fork, Outcome, on, require, run, succeed
from scripts.faults.twins import Bench, Step, Twins


def _struck(db: str, step: Step, happening: str, at: int, fault: Callable[[], object]) -> Outcome:
    numbers = count()
    with on(happening, lambda *_: next(numbers) == at and fault()):
        return run(db, step.command)


def interrupts(bench: Bench, how_many: int) -> Counter[str]:
    twins = Twins(bench)
    for _ in range(how_many):
        _interrupt(twins, bench)
    return Counter({"stopped, wholly absent": how_many})


def _interrupt(twins: Twins, bench: Bench) -> None:
    step = twins.step()
    moment = (STATEMENT, bench.chance.randint(0, step.pace.last_write))
    child = Fork(
        lambda: _struck(twins.db, step, *moment, lambda: signal.raise_signal(signal.SIGINT))
    )
    outcome = child.wait() or DIED
    outcome.require_refusal("Interrupted", status=130)
    require(not twins.settle(step, outcome), "A command that was interrupted went on.")


def restarts(bench: Bench, how_many: int) -> Counter[str]:
    """In turn: a crash at a statement, an orderly stop at one, and a crash at the commit."""
    counts: Counter[str] = Counter()
    if not (server := bench.server):
        return counts
    twins = Twins(bench)
    for number in range(how_many):
        step = twins.step()
        at_commit, orderly = number % 3 == 2, number % 3 == 1
        moment = (
            ("commit", 0)
            if at_commit
            else (STATEMENT, bench.chance.randint(0, step.pace.last_write))
        )
        outcome = _struck(twins.db, step, *moment, partial(server.stop, orderly))
        outcome.require_refusal("whole or not at all" if at_commit else "Nothing was recorded")
        run(twins.db, ("verify",)).require_refusal("Check that the server is up")
        server.start()
        twins.settle(step, outcome)
        counts["at the commit" if at_commit else "at a statement"] += 1
    return counts


def clock_steps(bench: Bench, how_many: int) -> Counter[str]:
    """Each command finds the clock an hour behind the last command's stamp."""
    twins = Twins(bench)
    book = Ledger(twins.db)
    for _ in range(how_many):
        step, last = twins.step(), book.log().iloc[-1]
        then = ("levels", "FEW", "--format", "csv", "--known-at", str(last["recorded_at"]))
        known = succeed(twins.db, then).data
        wrong = datetime.fromisoformat(str(last["recorded_at"])) - timedelta(hours=1)
        with patch.object(clock, "now", return_value=wrong):
            outcome = succeed(twins.db, step.command)
        require("Check the clock" in outcome.message, f"No word of the clock: {outcome}")
        twins.judge(step, outcome)
        require(succeed(twins.db, then).data == known, "An answer about the past has changed.")
    return Counter({"recorded in order, with a warning": how_many})
