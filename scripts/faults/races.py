"""Eight writers and four readers at once. The result must be that of one command after another."""

import mmap
from collections import Counter
from collections.abc import Callable
from functools import partial

from ledger import Ledger
from scripts.faults.commands import DIED, Command, Fork, Outcome, require, run, succeed
from scripts.faults.twins import Bench, contents
from scripts.faults.workload import PUBLISH, SOURCE, Workload, opened

_LEVELS = ("levels", "FEW", "--format", "csv")
_READS = (_LEVELS, ("verify",))
_READERS = 4
_MAY_RECORD_NOTHING = ("publish", "rebuild")


def races(bench: Bench, rounds: int) -> Counter[str]:
    workload = bench.new_workload()
    db, twin, first = opened(bench.new_store()), opened(bench.new_store()), workload.record(2, 2)
    for each in (db, twin):
        succeed(each, first)
    counts: Counter[str] = Counter()
    for day in range(2, rounds + 2):
        rivals = _rivals(workload, day)
        bench.chance.shuffle(rivals)
        commands = {f"writer {day}.{n}": command for n, command in enumerate(rivals)}
        start = int(Ledger(db).log()["position"].max())
        outcomes, reads = _race(db, commands)
        order = _order(db, start, commands, outcomes)
        for actor in order:
            succeed(twin, (*commands[actor], "--actor", actor))
        same = contents(db, read_models=False) == contents(twin, read_models=False)
        require(same, "The ledger differs from one whose commands ran one after another.")
        _judge_reads(db, [start, *order.values()], reads)
        refused = sum(outcome.status != 0 for outcome in outcomes.values())
        counts.update({"commands done": len(outcomes) - refused, "reads": len(reads)})
        counts["records refused because publish came first"] += refused
    succeed(db, ("verify",))
    return counts


def _rivals(workload: Workload, day: int) -> list[Command]:
    """The closes of `day` are recorded, and the day before is published."""
    return [
        PUBLISH,
        PUBLISH,
        workload.record(day + 1, day + 1),
        ("record", SOURCE, workload.close(day, "S001", 77.0 + day / 1000)),
        workload.correct(day - 1, 300),
        workload.correct(day - 1, 400),
        ("record", SOURCE, workload.close(day, f"NEW{day}", 10)),
        ("rebuild",),
    ]


def _race(db: str, commands: dict[str, Command]) -> tuple[dict[str, Outcome], list[Outcome]]:
    with mmap.mmap(-1, 1) as over:
        readers = [Fork(partial(_read, db, n, lambda: bool(over[0]))) for n in range(_READERS)]
        writers = {
            actor: Fork(partial(run, db, (*command, "--actor", actor)))
            for actor, command in commands.items()
        }
        outcomes = {actor: writer.wait() or DIED for actor, writer in writers.items()}
        over[0] = 1
        return outcomes, [each for reader in readers for each in reader.wait() or [DIED]]


def _read(db: str, number: int, is_over: Callable[[], bool]) -> list[Outcome]:
    command = _READS[number % len(_READS)]
    seen = [run(db, command)]
    while not is_over():
        seen.append(run(db, command))
    return seen


def _order(
    db: str, start: int, commands: dict[str, Command], outcomes: dict[str, Outcome]
) -> dict[str, int]:
    """The last position of each command that recorded anything, by its actor and in order."""
    ends = Ledger(db).log(since=start + 1).groupby("actor")["position"].max().sort_values()
    for actor, outcome in outcomes.items():
        if outcome.status:
            outcome.require_refusal("would change a published figure")
            require(actor not in ends, f"The command of {actor} was refused, and is there.")
        elif commands[actor][0] not in _MAY_RECORD_NOTHING:
            require(actor in ends, f"The command of {actor} reported success, and is lost.")
    return {str(actor): int(end) for actor, end in ends.items()}


def _judge_reads(db: str, ends: list[int], reads: list[Outcome]) -> None:
    """Each answer must be the one that holds at the end of some command."""
    whole = {succeed(db, (*_LEVELS, "--known-at", f"@{end}")).data for end in ends}
    with Ledger(db)._reading() as reading:
        whole |= {f"{reading.at(end).digest()}\n" for end in ends}
    for outcome in reads:
        require(outcome.status == 0, f"A reader failed: {outcome.message}")
        require(outcome.data in whole, f"A reader saw half a command: {outcome.data}")
