"""Spreading the replays of `verify` and `rebuild` over dask.distributed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from domain.errors import InputError, StoreError

if TYPE_CHECKING:
    from ledger.cluster.workers import Workers
    from ledger.store.database import Database

_MOST_WORKERS = 256


@contextmanager
def hired(
    database: "Database", workers: int | None, scheduler: str | None
) -> Iterator["Workers | None"]:
    """New processes on this machine, a running cluster's workers, or with neither option None."""
    if workers is None and scheduler is None:
        yield None
        return
    if workers is not None and scheduler is not None:
        raise InputError("Give --workers for this machine or --scheduler for a cluster, not both.")
    if scheduler is None and workers not in range(1, _MOST_WORKERS + 1):
        raise InputError(f"--workers is {workers!r}. Give a number from 1 to {_MOST_WORKERS}.")
    try:
        from ledger.cluster.connecting import connected, started
        from ledger.cluster.workers import Workers
    except ImportError:
        raise StoreError(
            "--workers and --scheduler need dask.distributed. Install index-ledger with its extra "
            "`cluster`: in its folder, run `pip install '.[cluster]'`."
        ) from None
    with started(int(workers)) if workers else connected(str(scheduler)) as cluster:
        yield Workers(cluster, database)
