"""A throwaway PgBouncer in front of a throwaway server, on a socket of its own."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import psycopg

from scripts.faults.server import Server, unprivileged

_START_SECONDS = 30

# Two server connections for each role, so that commands are sure to inherit one another's.
_SETTINGS = """
[databases]
* = host={server} port=5432

[pgbouncer]
listen_addr =
unix_socket_dir = {folder}
listen_port = 6432
auth_type = scram-sha-256
auth_file = {folder}/roles
pool_mode = transaction
default_pool_size = 2
"""


def program() -> str | None:
    """Debian installs it in a folder that only root has on its path."""
    return shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")


class Pooler:
    def __init__(self, folder: Path, passwords: Mapping[str, str]) -> None:
        self.folder = folder
        self._passwords = passwords

    def url(self, database: str, role: str) -> str:
        return (
            f"postgresql://{role}:{self._passwords[role]}@/{database}?host={self.folder}&port=6432"
        )


@contextmanager
def running_pooler(server: Server, passwords: Mapping[str, str]) -> Iterator[Pooler]:
    """It pools by transaction, and lets in the server's roles whose passwords are given."""
    with tempfile.TemporaryDirectory(prefix="ledger-pool-", dir="/tmp") as name:
        folder = Path(name)
        settings = folder / "pgbouncer.ini"
        settings.write_text(_SETTINGS.format(server=server.folder, folder=folder))
        roles = (f'"{role}" "{password}"\n' for role, password in passwords.items())
        (folder / "roles").write_text("".join(roles))
        account = unprivileged()
        if account:
            os.chown(folder, account["user"], account["group"])
        command = [str(program()), str(settings)]
        with (
            (folder / "log").open("wb") as log,
            subprocess.Popen(command, stdout=log, stderr=log, env={}, **account) as process,
        ):
            try:
                pooler = Pooler(folder, passwords)
                _wait_for(pooler.url("postgres", next(iter(passwords))), process, folder / "log")
                yield pooler
            finally:
                process.kill()


def _wait_for(url: str, process: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        try:
            return psycopg.connect(url).close()
        except psycopg.OperationalError:
            time.sleep(0.02)
    raise RuntimeError(f"PgBouncer did not start:\n{log.read_text(errors='replace')[-4000:]}")
