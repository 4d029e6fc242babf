"""Doing what `status` says is due, by the very command that it gives."""

import shlex
from argparse import ArgumentParser
from typing import Any

import pandas as pd

from ledger.api.methods import Methods

COMMAND_OF = {"review": "review", "maintenance": "maintain", "announcement": "announce"}
"""The kinds of work that need nothing from the operator but a look."""


def carry_out(book: Methods, command_line: str, dry_run: bool) -> pd.DataFrame:
    """Run a command line that came from `status`. Never give it one that a user wrote."""
    _, name, *words = shlex.split(command_line)
    options = _options_in(words)
    code = options.pop("code")
    if name == "review":
        options["apply"] = not dry_run
        return book.review(code, **options)
    if name == "maintain":
        return book.maintain(code, **options, dry_run=dry_run)
    return book.announce(code, **options, dry_run=dry_run)


def _options_in(words: list[str]) -> dict[str, Any]:
    parser = ArgumentParser()
    parser.add_argument("code")
    for option in ("--through", "--effective", "--selection", "--priced-on", "--reason"):
        parser.add_argument(option)
    for option in ("--include", "--exclude"):
        parser.add_argument(option, action="append")
    for option in ("--all", "--maintain", "--apply", "--redo"):
        parser.add_argument(option, action="store_true")
    return {name: value for name, value in vars(parser.parse_args(words)).items() if value}
