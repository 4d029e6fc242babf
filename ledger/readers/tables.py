"""Reads files, folders, DataFrames and typed rows into tables of facts."""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from functools import partial

import pandas as pd

from domain.errors import InputError
from ledger.readers.dataframes import digest, read_frame
from ledger.readers.facts import to_table
from ledger.readers.formats import read_grids, refusing_damage
from ledger.readers.grid import Grid
from ledger.readers.kind import kind_named
from ledger.readers.level_names import holds_levels
from ledger.readers.levels import levels_table
from ledger.readers.options import checked
from ledger.readers.records import from_records, typed_row
from ledger.readers.sources import files_in, read_bytes, source_name
from ledger.readers.table import ReadOptions, Table

Source = str | os.PathLike[str] | pd.DataFrame

_MESSAGE_LINES = 120


def read_tables(
    sources: Sequence[Source], frames: Mapping[str, pd.DataFrame], options: ReadOptions, today: date
) -> list[Table]:
    """Every table of every source, or one `InputError` with the problems of them all."""
    options = checked(options)
    reads = [partial(_read_source, source, options, today) for source in sources]
    for kind, frame in frames.items():
        reads.append(partial(_read_source, frame, replace(options, kind=kind), today))
    tables = _all_or_none(reads)
    _refuse_idle_ignores(tables, options)
    return tables


def _refuse_idle_ignores(tables: list[Table], options: ReadOptions) -> None:
    """One option serves all the tables of a command, so only one of them need have the column."""
    found = {header for table in tables for header in table.reading.get("ignore", ())}
    for header in options.ignore:
        if header not in found:
            raise InputError(f"--ignore names the column {header!r}, which no table has. Check it.")


def read_rows(rows: Sequence[str], options: ReadOptions, today: date) -> list[Table]:
    """Rows typed as `date=…,security=…,close=…`. Those with the same fields make one table."""
    options = checked(options)
    groups: dict[tuple[str | None, frozenset[str]], dict[int, dict[str, str]]] = {}
    for number, text in enumerate(rows, 1):
        fields = typed_row(text)
        kind = fields.pop("kind", options.kind)
        groups.setdefault((kind, frozenset(fields)), {})[number] = fields
    return _all_or_none(
        partial(_read_typed, group, replace(options, kind=kind), today)
        for (kind, _), group in groups.items()
    )


def _all_or_none(reads: Iterable[Callable[[], list[Table]]]) -> list[Table]:
    tables: list[Table] = []
    problems: list[str] = []
    for read in reads:
        try:
            tables += read()
        except InputError as error:
            problems += str(error).split("\n")
    if (more := len(problems) - _MESSAGE_LINES) > 1:
        problems[_MESSAGE_LINES:] = [f"{more:,} more problems are not listed."]
    if problems:
        raise InputError("\n".join(problems))
    return tables


def _table_of(grid: Grid, sha256: str, options: ReadOptions, today: date) -> Table:
    convert = levels_table if holds_levels(grid, options) else to_table
    return convert(grid, sha256, options, today)


def _read_source(source: Source, options: ReadOptions, today: date) -> list[Table]:
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        name = f"DataFrame of {kind_named(options.kind).name}" if options.kind else "DataFrame"
        with refusing_damage(name):
            grid = read_frame(source, name, options.timezone)
        return [_table_of(grid, digest(grid), options, today)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A {type(source).__name__} is not a table. Give a path or a DataFrame.")
    return _all_or_none(partial(_read_file, file, options, today) for file in files_in(source))


def _read_file(file: str | os.PathLike[str], options: ReadOptions, today: date) -> list[Table]:
    name = source_name(file)
    if name.casefold().endswith(".toml"):
        raise InputError(f"{name}: is a definition, not a table. Give it to `create` or `amend`.")
    try:
        data = read_bytes(file)
        grids = read_grids(data, name, options)
        if len(grids) > 1:
            grids = [replace(grid, name=f"{name}[{grid.sheet}]") for grid in grids]
        # Parsing uses every core. What follows leaves one free for the hash.
        with ThreadPoolExecutor(1) as pool:
            hashing = pool.submit(hashlib.sha256, data)
            del data
            tables = _all_or_none(
                partial(lambda each: [_table_of(each, "", options, today)], grid) for grid in grids
            )
        return [replace(table, sha256=hashing.result().hexdigest()) for table in tables]
    except MemoryError:
        raise InputError(
            f"{name}: does not fit in this machine's memory. Split it into smaller files."
        ) from None


def _read_typed(rows: dict[int, dict[str, str]], options: ReadOptions, today: date) -> list[Table]:
    with refusing_damage("--row"):
        grid = from_records(list(rows.values()), list(rows), "--row", "row")
    table = _table_of(grid, digest(grid), options, today)
    if unknown := table.reading.get("ignored"):
        raise InputError(
            f"--row:{min(rows)}: {table.kind} have no field {unknown[0]!r}. Mend or remove it."
        )
    return [table]
