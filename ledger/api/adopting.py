"""Taking over a live index, and running it in parallel."""

from typing import Any

import pandas as pd

from domain.definition import VARIANTS, Variant, series_name
from domain.errors import InputError
from ledger import clock
from ledger.api.base import Base
from ledger.api.inputs import Source, read_options
from ledger.arguments import text_of, word_of
from ledger.commands.takeover import adopt
from ledger.readers.level_names import variant_in
from ledger.readers.level_series import read_levels


class Adopting(Base):
    def adopt(
        self,
        code: str,
        source: Source,
        *,
        reason: str,
        variant: str | None = None,
        currency: str | None = None,
        dry_run: bool = False,
        **options: Any,
    ) -> pd.DataFrame:
        """Take an index's history from a levels file, and go on from its base date's levels.

        `variant` and `currency` say what a download of one series holds, or choose among several.
        The options for reading are those of `record`. Returns counts for each series.
        """
        why = text_of(reason, "--reason")
        wanted = (_variant(variant), _currency(currency))
        table = read_levels(source, read_options(options), clock.today())
        with self._writing(dry_run=dry_run) as writing:
            return adopt.adopt(writing, code, table, *wanted, why)


def _variant(text: str | None) -> Variant | None:
    return None if text is None else variant_in(text) or word_of(text, VARIANTS, "--variant")


def _currency(text: str | None) -> str | None:
    try:
        return None if text is None else series_name(text)
    except ValueError as error:
        raise InputError(f"--currency is {text!r}; {error}. It may also be `local`.") from None
