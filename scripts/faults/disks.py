"""A full disk, and files that were cut short."""

import os
import resource
import shutil
import subprocess
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ledger import Ledger
from scripts.faults.commands import DIED, Fork, Outcome, require, run, succeed
from scripts.faults.server import Server, running_server
from scripts.faults.twins import Bench, Step, Twins, contents
from scripts.faults.workload import PUBLISH

_ROOMS = (0, 40_000, 80_000, 160_000, 640_000, 10_000_000)
"""The bytes that are left free, in turn, until the command fits."""


@contextmanager
def _small_disk(folder: Path) -> Iterator[Path | None]:
    """None if this user may not mount one."""
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=96m,mode=755", "tmpfs", str(folder)]
    if os.geteuid() or subprocess.run(command, capture_output=True).returncode:
        yield None
        return
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", str(folder)], check=True)


def full_disks(bench: Bench, how_many: int) -> Counter[str]:
    with ExitStack() as stack:
        disk, server = stack.enter_context(_small_disk(bench.folder / "disk")), None
        if bench.server and not disk:
            return Counter({"left out, for lack of the right to mount a tmpfs": how_many})
        if bench.server:
            server = stack.enter_context(running_server(disk))
        db = server.new_schema() if server else str((disk or bench.folder) / "full.db")
        twins, counts = Twins(bench, db), Counter[str]()
        for _ in range(how_many):
            refusals = _squeeze(twins, twins.step(), disk, server)
            counts[f"refusals {'on a full tmpfs' if disk else 'at a file-size limit'}"] += refusals
            counts["commands done once there was room"] += 1
        require(counts.total() > how_many, "The disk was never full.")
        return counts


def _squeeze(twins: Twins, step: Step, disk: Path | None, server: Server | None) -> int:
    """How often the command was refused."""
    for refusals, room in enumerate(_ROOMS):
        outcome = _on_disk(twins.db, step, disk, room) if disk else _limited(twins.db, step, room)
        if server:
            # With no room for its log, PostgreSQL stops.
            server.stop()
            server.start()
        if outcome.status:
            outcome.require_refusal("disk is full", "disk may be full", "whole or not at all")
        if twins.judge(step, outcome):
            return refusals
    require(False, f"`{step.command[0]}` fails even when there is room.")
    return len(_ROOMS)


def _on_disk(db: str, step: Step, disk: Path, room: int) -> Outcome:
    ballast = disk / "ballast"
    with ballast.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(disk).free - room)
    try:
        return run(db, step.command)
    finally:
        ballast.unlink()


def _limited(db: str, step: Step, room: int) -> Outcome:
    def work() -> Outcome:
        usual = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
        outcome = run(db, step.command)
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        return outcome

    return Fork(work).wait() or DIED


def truncations(bench: Bench, how_many: int) -> Counter[str]:
    """Of an export, and on SQLite of the ledger's own file."""
    db, export, cut = Twins(bench).db, bench.folder / "export.jsonl", bench.folder / "cut"
    Ledger(db).export(export)
    target, counts = bench.new_store(), Counter[str]()
    for number in range(how_many):
        lines = export.read_bytes()
        cut.write_bytes(lines[: bench.chance.randrange(len(lines) - 1)])
        run(target, ("restore", str(cut))).require_refusal("cut short", "not a whole line")
        run(target, ("list",)).require_refusal("There is no ledger")
        counts["exports refused"] += 1
        if not bench.server:
            whole = Path(db).read_bytes()
            lost = bench.chance.randrange(1, len(whole) - 100 if number % 2 else 4096)
            _refuse_cut_ledger(cut, whole[:-lost])
            counts["ledger files refused"] += 1
    succeed(target, ("restore", str(export)))
    same = contents(target, read_models=False) == contents(db, read_models=False)
    require(same, "The whole export does not give the ledger back.")
    return counts


def _refuse_cut_ledger(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    for command in (("levels", "FEW"), ("verify",), PUBLISH, ("rebuild",)):
        run(str(path), command).require_refusal("is damaged or was cut short")
    require(path.read_bytes() == data, "A command wrote to a damaged file.")
