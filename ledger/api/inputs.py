"""The options that every command which reads tables takes."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from domain.errors import InputError
from domain.kinds import KINDS
from ledger import clock
from ledger.arguments import FilePath
from ledger.readers.table import ReadOptions, Table

Source = FilePath | pd.DataFrame
_OPTIONS = [field.name for field in fields(ReadOptions)]


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    for name in given.keys() - _OPTIONS - KINDS.keys():
        raise InputError(
            f"`{name}` is neither a kind of table ({', '.join(KINDS)}) nor an option "
            f"({', '.join(_OPTIONS)})."
        )
    return ReadOptions(**{name: given[name] for name in _OPTIONS if given.get(name) is not None})


def read(
    sources: Sequence[Source],
    keywords: Mapping[str, Any],
    rows: Sequence[str] = (),
    usual_kind: str | None = None,
) -> list[Table]:
    """`keywords` holds DataFrames by kind, and options for reading."""
    from ledger.readers.tables import read_rows, read_tables

    options = read_options(keywords)
    today = clock.today()
    frames = {
        name: frame for name, frame in keywords.items() if name in KINDS and frame is not None
    }
    tables = read_tables(sources, frames, options, today, usual_kind) if sources or frames else []
    return tables + (read_rows(rows, options, today) if rows else [])
