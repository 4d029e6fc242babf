"""Proving the ledger, and copying it."""

from functools import partial

import pandas as pd

from domain.errors import InputError
from ledger.api.base import Base
from ledger.arguments import FilePath, path_of
from ledger.cluster import hired
from ledger.cluster.sharing import recalculate, refill
from ledger.commands import archive, copies, rebuild
from ledger.commands.verify.verdict import Verdict, verify


class Verifying(Base):
    def verify(
        self, digest: str | None = None, *, workers: int | None = None, scheduler: str | None = None
    ) -> Verdict:
        """Check the hash chain, recalculate every publication, and check the read models.

        With a `digest` from an earlier run, also prove that the ledger still extends it.
        A failed proof is a `Verdict` that is not `ok`, and no exception.
        The indices can be spread over a number of local `workers`, or a Dask `scheduler`'s.
        """
        with hired(self._database, workers, scheduler) as hands, self._reading() as reading:
            faults = self._database.faults(reading.connection)
            return verify(reading, digest, faults, partial(recalculate, hands) if hands else None)

    def backup(self, file: FilePath) -> str:
        """Copy an SQLite ledger while others use it, and verify the copy. Returns its digest.

        The copy is a ledger. It replaces only an earlier backup whose events it also holds.
        """
        return copies.backup(self._database, path_of(file))

    def export(self, file: FilePath) -> str:
        """Write every event as a line of JSON. Returns the ledger's digest.

        If the file is an export with events that the ledger lacks, it is kept under another name.
        """
        with self._reading() as reading:
            return copies.export(self._database, reading, path_of(file))

    def restore(self, file: FilePath) -> str:
        """Fill a new ledger from an export. Returns its digest, which is the original's."""
        path = path_of(file)
        try:
            if path.is_char_device() or path.is_block_device():
                raise InputError(f"{file} is a device. Name a file that `export` wrote.")
            source = path.open("rb")
        except OSError as error:
            raise InputError(
                f"{file}: {error.strerror}. Name a file that `export` wrote."
            ) from None
        with source, self._writing(creates=True, guarded=False) as writing:
            return archive.restore(writing, source, str(file), path.stat().st_size)

    def rebuild(self, *, workers: int | None = None, scheduler: str | None = None) -> pd.DataFrame:
        """Drop the read models and make them again from the events. No event is written.

        The indices can be spread over a number of local `workers`, or a Dask `scheduler`'s.
        """
        with hired(self._database, workers, scheduler) as hands, self._writing() as writing:
            return rebuild.rebuild(writing, partial(refill, hands) if hands else None)
