"""Timing a piece of work in a new process, after its imports."""

import gc
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple


class Timed(NamedTuple):
    seconds: float
    megabytes: float
    """The most that the process held, with Python and the libraries."""
    result: Any


def timed(work: Callable[..., Any], *arguments: Any) -> Timed:
    # Otherwise either side may be charged for a collection that the imports made due.
    gc.collect()
    started = time.perf_counter()
    result = work(*arguments)
    return Timed(time.perf_counter() - started, _peak_megabytes(), result)


def apart(work: Callable[..., Any], *arguments: Any) -> Timed:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timed, work, *arguments).result()


def best(runs: int, *sides: Callable[[], Timed]) -> list[Timed]:
    """The quickest run of each side. They take turns, so that a busy spell slows them alike."""
    rounds = [[side() for side in sides] for _ in range(runs)]
    return [min(each, key=lambda run: run.seconds) for each in zip(*rounds, strict=True)]


def _peak_megabytes() -> float:
    # On Linux, ru_maxrss is inherited from the parent process.
    if (status := Path("/proc/self/status")).exists():
        line = next(line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
        return int(line.split()[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
