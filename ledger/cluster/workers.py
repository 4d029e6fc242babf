"""Giving each worker a share of a family's indices. Workers only read, so any task may rerun."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import ceil
from typing import Any, TypeVar

from distributed import Future, KilledWorker

from domain.errors import LedgerError, StoreError
from ledger.cluster.connecting import Cluster
from ledger.progress import progress
from ledger.store.addresses import database_at
from ledger.store.application import reading_on
from ledger.store.database import Database
from ledger.version import VERSION
from projections.reading import Reading

Job = TypeVar("Job")
Result = TypeVar("Result")

_LARGEST_SHARE = 500
"""Each share replays the market again, so there are few. This bounds what one sends back."""


@dataclass(frozen=True)
class _Task:
    """Dask logs a failed task, so its repr must hold no password."""

    address: str = field(repr=False)
    digest: str
    position: int
    version: str
    work: Callable[[Reading, Any], Any]
    job: Any = field(repr=False)


def _perform(task: _Task) -> Any:
    """On a worker. A refusal is returned, since Dask would log a raised one as a crash."""
    try:
        if task.version != VERSION:
            raise StoreError(f"It has index-ledger {VERSION}. Install {task.version} on each.")
        database = database_at(task.address)
        with database.reading() as opened:
            reading = reading_on(*opened).at(task.position)
            if reading.digest() != task.digest:
                raise StoreError(
                    f"It finds another ledger, or an older copy, at {database.name}. Give an "
                    "address that means the same on every machine."
                )
            return task.work(reading, task.job)
    except LedgerError as error:
        return error


class Workers:
    def __init__(self, cluster: Cluster, database: Database) -> None:
        self.cluster = cluster
        self._database = database

    def shares(self, families: Sequence[Iterable[str]]) -> Iterator[tuple[int, list[str]]]:
        """The place of a family and some of its codes. A larger family gets more workers."""
        codes = [sorted(family) for family in families]
        with self._translated():
            even = ceil(sum(map(len, codes)) / self.cluster.threads())
        for place, family in enumerate(codes):
            count = ceil(len(family) / min(even, _LARGEST_SHARE))
            for n in range(count):
                yield place, family[n * len(family) // count : (n + 1) * len(family) // count]

    def each(
        self, reading: Reading, work: Callable[[Reading, Job], Result], jobs: Sequence[Job]
    ) -> Iterator[Result]:
        """The result of each job in order, worked out on the ledger as `reading` sees it."""
        ledger = (self._database.address, reading.digest(), reading.position, VERSION)
        with self._translated(), progress("Waiting for the workers") as report:
            submit = self.cluster.client.submit
            waiting = [submit(_perform, _Task(*ledger, work, job), pure=False) for job in jobs]
            while waiting:
                result = self._result(waiting.pop(0))
                if isinstance(result, LedgerError):
                    raise StoreError(f"A worker could not do its share. {result}")
                report(1 - len(waiting) / len(jobs))
                yield result

    def _result(self, future: "Future[Any]") -> Any:
        """Dask gives a dead worker's task to another, and with none left would wait for ever."""
        seconds = 1
        while True:
            try:
                return future.result(timeout=seconds)
            except TimeoutError:
                self.cluster.threads()
                # The limit also covers fetching the result, which may be large.
                seconds *= 2

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker:
            raise StoreError(
                "One share of the indices has stopped several workers, perhaps for lack of "
                "memory. Give the workers more, or run the command without them."
            ) from None
        except (CancelledError, OSError):
            raise StoreError(
                f"The scheduler at {self.cluster.address} was lost, or dropped the work. Check "
                "its log and run the command again."
            ) from None
        except (ImportError, RuntimeError) as error:
            raise StoreError(
                f"The cluster at {self.cluster.address} could not run the work: {error}\n"
                f"Install index-ledger {VERSION} on the scheduler and on each worker."
            ) from None
