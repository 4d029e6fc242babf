"""Options that several commands take."""

import inspect
from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from domain.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

_SUFFIXES = (".csv", ".json", ".xlsx", ".parquet", ".png", ".svg")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class View(StrEnum):
    official = "official"
    original = "original"
    corrected = "corrected"


def text(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help, show_default=False)


Code = Annotated[str, Argument(metavar="CODE", help="The index, in any letter case.")]
AnyCode = Annotated[str | None, Argument(metavar="[CODE]", help="The index. By default, all.")]
Db = Annotated[
    str | None,
    text("--db", "PATH_OR_URL", "The ledger. Else INDEX_LEDGER_DB, else index-ledger.db."),
]
Actor = Annotated[
    str | None,
    text("--actor", "NAME", "Who acts. Else the key's holder, INDEX_LEDGER_ACTOR or the login."),
]
Key = Annotated[
    str | None, text("--key", "FILE", "The private key that signs. Else INDEX_LEDGER_KEY.")
]
From = Annotated[str | None, text("--from", "DATE", "The first date.")]
To = Annotated[str | None, text("--to", "DATE", "The last date.")]
Date = Annotated[str | None, text("--date", "DATE", "A calculation day. By default, the last.")]
KnownAt = Annotated[
    str | None,
    text(
        "--known-at", "MOMENT", "As known at a UTC time, at a date's end, or at a position (@123)."
    ),
]
InView = Annotated[
    View,
    Option(
        "--view",
        case_sensitive=False,
        help="As last restated, as first published, or as if always right.",
    ),
]
Currency = Annotated[
    str | None, text("--currency", "CODE", "Another currency, or `local` for none of their moves.")
]
Reason = Annotated[str, text("--reason", "TEXT", "Why, for the record.")]
AnyReason = Annotated[str | None, text("--reason", "TEXT", "Why, for the record.")]
DryRun = Annotated[bool, Option("--dry-run", help="Show what would happen, and record nothing.")]


class Output:
    """Where a command's data goes."""

    def __init__(self, format: Format | None, path: Path | None) -> None:
        if path and path.suffix.lower() not in _SUFFIXES:
            raise typer.BadParameter(
                f"{path} must end with {', '.join(_SUFFIXES[:4])}, "
                "or for a chart of levels with .png or .svg.",
                param_hint="--output",
            )
        if path and not path.absolute().parent.is_dir():
            raise typer.BadParameter(
                f"there is no folder {path.parent}. Make it first.", param_hint="--output"
            )
        self.format = format
        self.path = path

    @property
    def is_for_people(self) -> bool:
        return self.path is None and self.format in (None, Format.table)

    def frame(self, frame: "DataFrame", decimals: Mapping[str, int] | None = None) -> None:
        from ledger.writers.frames import write_frame

        write_frame(frame, format=self.format, output=self.path, decimals=decimals)

    def record(self, value: Mapping[str, Any]) -> None:
        """One object: as JSON, or as a table of one row."""
        from pandas import DataFrame

        from ledger.writers.frames import write_json

        if self.path or self.format == Format.json:
            write_json(value, self.path)
        else:
            self.frame(DataFrame([value]))


def _shared(**annotations: Any) -> dict[str, inspect.Parameter]:
    kind = inspect.Parameter.KEYWORD_ONLY
    return {
        n: inspect.Parameter(n, kind, default=None, annotation=a) for n, a in annotations.items()
    }


SHARED = {
    "reading": _shared(
        kind=Annotated[
            str | None,
            text("--kind", "KIND", "The kind of table, where its name and header do not say."),
        ],
        column=Annotated[
            list[str] | None, text("--column", "FIELD=HEADER", "Name the column for a field.")
        ],
        set=Annotated[
            list[str] | None,
            text("--set", "FIELD=VALUE", "Give every row a value. {stem} is the file's name."),
        ],
        where=Annotated[
            list[str] | None,
            text(
                "--where", "HEADER=VALUE", "Keep only the rows that match. With !=, leave them out."
            ),
        ],
        ignore=Annotated[
            list[str] | None, text("--ignore", "HEADER", "Do not read a column: it is harmless.")
        ],
        date_order=Annotated[
            str | None, text("--date-order", "dmy|mdy", "Whether the day or the month is first.")
        ],
        decimal=Annotated[
            str | None, text("--decimal", "MARK", "The decimal mark: a point or a comma.")
        ],
        encoding=Annotated[str | None, text("--encoding", "NAME", "The text encoding.")],
        sheet=Annotated[str | None, text("--sheet", "NAME", "The sheet of a workbook.")],
        timezone=Annotated[
            str | None, text("--timezone", "ZONE", "Whose day a stamp in UTC or Unix time is on.")
        ],
        reading_rules=Annotated[
            str | None,
            text("--reading", "FILE", "These options by file name. Else a folder's reading.toml."),
        ],
    ),
    "out": _shared(
        format=Annotated[
            Format | None, Option("--format", case_sensitive=False, help="By default, table.")
        ],
        output=Annotated[
            Path | None, text("--output", "FILE", "Write a .csv, .json, .xlsx or .parquet file.")
        ],
    ),
    "book": _shared(db=Db, actor=Actor, key=Key),
}
"""The options that stand behind a command's parameter of each name."""


def _by_name(given: Sequence[str], flag: str) -> dict[str, Any]:
    from ledger.arguments import values_by_name

    try:
        return values_by_name(given, flag)
    except InputError:
        raise typer.BadParameter(
            "write each as NAME=VALUE, and each name once.", param_hint=flag
        ) from None


def reading_options(values: Mapping[str, Any]) -> dict[str, Any]:
    options = {name: values[name] for name in SHARED["reading"] if name in values}
    for name in ("column", "set", "where"):
        options[name] = _by_name(options[name] or (), f"--{name}")
    # A command's own parameter `reading` stands for all of these, so this one has another name.
    options["reading"] = options.pop("reading_rules")
    return options
