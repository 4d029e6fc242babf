"""Reaching a Dask scheduler, or starting one with workers on this machine."""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import dask.config
from distributed import Client, LocalCluster
from distributed.utils import silence_logging_cmgr

from domain.errors import InputError, StoreError

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
"""How long a cluster may have no worker before the command gives up."""

_LOOPBACK = "127.0.0.1"
_FOLDER_PREFIX = "index-ledger-"

# A scheduler that was interrupted as it started would complain that our folder has gone.
logging.getLogger("distributed.diskutils").addFilter(
    lambda record: _FOLDER_PREFIX not in record.getMessage()
)


@dataclass(frozen=True)
class Cluster:
    client: Client
    address: str
    processes: Sequence[subprocess.Popen[bytes]] = ()
    """The workers, if this command started them."""

    def threads(self) -> int:
        """How many tasks can run at once. It waits for the first worker."""
        deadline = time.monotonic() + WORKER_SECONDS
        while not (threads := self._threads_now()):
            if self.processes and all(each.poll() is not None for each in self.processes):
                raise StoreError(
                    "Every worker has stopped, perhaps for lack of memory. Run the command again "
                    "with fewer --workers, or with none."
                )
            if time.monotonic() > deadline:
                raise StoreError(
                    f"The scheduler at {self.address} has had no worker for {WORKER_SECONDS} "
                    f"seconds. Start some with `dask worker {self.address}`."
                )
            time.sleep(0.05)
        return max(threads, len(self.processes))

    def _threads_now(self) -> int:
        if self.client.status != "running":
            raise ConnectionError
        return int(sum(self.client.nthreads().values()))


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        if not address.strip():
            # Given no address, Dask would start a cluster of its own.
            raise ValueError
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise InputError(
            f"--scheduler is {address!r}. Give an address such as tcp://host:8786. One with tls:// "
            "needs its certificates in Dask's configuration."
        ) from None
    except OSError:
        raise StoreError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or use "
            "--workers."
        ) from None
    # Dask logs tracebacks when it loses its scheduler, and the command says so plainly.
    with silence_logging_cmgr(logging.CRITICAL), client:
        yield Cluster(client, address)


@contextmanager
def started(count: int) -> Iterator[Cluster]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=_FOLDER_PREFIX)))
        # Otherwise the scheduler would leave a folder of its own behind.
        with dask.config.set({"temporary-directory": str(folder)}):
            scheduler = LocalCluster(
                n_workers=0,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        address = stack.enter_context(scheduler).scheduler_address
        processes = [stack.enter_context(_worker(address, folder)) for _ in range(count)]
        yield Cluster(stack.enter_context(connected(address)).client, address, processes)


@contextmanager
def _worker(address: str, folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    """Dask's own way to start one would run the caller's script again, with all that it records.

    It imports what this process imports, and stops by itself if the scheduler goes.
    """
    command = [
        *(sys.executable, "-P", "-m", "distributed.cli.dask_worker", address),
        *("--host", _LOOPBACK, "--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"),
        *("--no-nanny", "--nthreads", "1", "--memory-limit", "0"),
        *("--death-timeout", str(WORKER_SECONDS), "--local-directory", str(folder)),
    ]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=environment, stdout=quiet, stderr=quiet) as process:
        try:
            yield process
        finally:
            process.kill()
