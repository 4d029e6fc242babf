"""Closing the books."""

import pandas as pd

from domain.errors import InputError
from ledger import publishing
from ledger.api.base import Base
from ledger.arguments import When, day_of, text_of


class Publishing(Base):
    def publish(
        self,
        code: str | None = None,
        through: When | None = None,
        *,
        accept: str | None = None,
        all: bool = False,
    ) -> pd.DataFrame:
        """Check and publish the unpublished days, through a date or the last closes.

        `accept` is the reason for publishing despite findings. With `all`, it is every index on
        the same source as `code`, or with no code every index. Returns a row for each series.
        """
        if code is None and not all:
            raise InputError("Name the index to publish, or give --all.")
        last = None if through is None else day_of(through, "--through")
        reason = None if accept is None else text_of(accept, "--accept")
        with self._writing(guarded=False) as writing:
            return publishing.publish(writing, code, all, last, reason)
