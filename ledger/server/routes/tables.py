"""The form that brings tables of facts, for `record` and `correct`."""

from typing import Any

from fastapi import UploadFile
from pydantic import Field

from ledger.arguments import values_by_name
from ledger.server.routes.parameters import Previewable

MULTIPART = "multipart/form-data"


class Tables(Previewable):
    files: list[UploadFile] = Field(
        [], description="The tables. A file called `reading.toml` gives their reading rules."
    )
    kind: str | None = Field(None, description="The kind of table, where nothing else says.")
    column: list[str] = Field([], description="FIELD=HEADER names the column for a field.")
    set: list[str] = Field([], description="FIELD=VALUE gives every row a value.")
    where: list[str] = Field([], description="HEADER=VALUE keeps only the rows that match.")
    ignore: list[str] = Field([], description="A column that is harmless, and is not to be read.")
    date_order: str | None = Field(None, description="`dmy` or `mdy`.")
    decimal: str | None = Field(None, description="The decimal mark: a point or a comma.")
    encoding: str | None = Field(None, description="The text encoding.")
    sheet: str | None = Field(None, description="The sheet of a workbook.")
    timezone: str | None = Field(None, description="Whose day a stamp in UTC or Unix time is on.")

    def reading_options(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "column": values_by_name(self.column, "--column"),
            "set": values_by_name(self.set, "--set"),
            "where": values_by_name(self.where, "--where"),
            "ignore": self.ignore,
            "date_order": self.date_order,
            "decimal": self.decimal,
            "encoding": self.encoding,
            "sheet": self.sheet,
            "timezone": self.timezone,
        }
