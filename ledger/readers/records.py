"""JSON, JSON Lines and typed rows: tables in which each row names its fields."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from domain.errors import InputError
from ledger.readers import limits
from ledger.readers.cells import from_values
from ledger.readers.grid import Grid

Record = Mapping[str, object]


def is_json(data: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', data[:4096]))


def read_json(data: bytes, name: str) -> Grid:
    limits.check_size(name, len(data), limits.DOCUMENT_BYTES)
    documents, lines = _documents(data.decode(), name)
    records = _records(documents[0]) if len(documents) == 1 else documents
    if not all(isinstance(record, dict) for record in records):
        raise InputError(
            f"{name}: this JSON is not a table. Save a list of records, like "
            '[{"date": "2024-01-31", "security": "ACME", "close": 10.5}].'
        )
    places = lines if len(lines) == len(records) else range(1, len(records) + 1)
    return from_records(records, places, name, "json")


def from_records(records: Sequence[Record], lines: Sequence[int], name: str, form: str) -> Grid:
    headers = list(dict.fromkeys(header for record in records for header in record))
    limits.check_columns(name, len(headers))
    limits.check_size(name, len(headers) * len(records) * 32)
    columns = [from_values([record.get(header) for record in records]) for header in headers]
    numbers = np.array(lines, dtype=np.int64)
    return Grid(
        name, [text.strip() for text in headers], columns, numbers, reading={"format": form}
    )


def typed_row(text: str) -> dict[str, str]:
    """The fields of `date=2024-01-31,security=ACME,close=1,234.50`."""
    fields: dict[str, str] = {}
    # A comma ends a value only where a field follows it, and never within quotation marks.
    for part in re.split(r',(?=\s*[^\W\d][\w -]*=)(?=(?:[^"]*"[^"]*")*[^"]*$)', text.strip(", ")):
        field, equals, value = (each.strip() for each in part.partition("="))
        if not (field and equals) or field.casefold() in fields:
            raise InputError(
                f"--row {text!r}: give each field once, as in "
                '--row "date=2024-01-31,security=ACME,close=10.5".'
            )
        fields[field.casefold()] = re.sub(r'^"(.*)"$', r"\1", value)
    return fields


def _documents(text: str, name: str) -> tuple[list[Any], list[int]]:
    """Each JSON value in the text, and the line that it starts on."""
    decoder = json.JSONDecoder()
    filled = re.compile(r"\S")
    documents = []
    lines = []
    line = 1
    start = 0
    end = 0
    while found := filled.search(text, end):
        line += text.count("\n", start, found.start())
        start = found.start()
        try:
            document, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{name}:{error.lineno}: this is not valid JSON ({error.msg}). Mend that line."
            ) from None
        documents.append(document)
        lines.append(line)
    return documents, lines


def _records(document: Any) -> list[Any]:
    """The rows of one JSON value, in the shapes that pandas and web services give it."""
    if isinstance(document, list):
        if document and all(isinstance(row, list) for row in document):
            return [dict(zip(map(str, document[0]), row, strict=True)) for row in document[1:]]
        return document
    if {"columns", "data"} <= document.keys():
        rows = _records([document["columns"], *document["data"]])
        labels = document.get("index", [None] * len(rows))
        return [{"": label, **row} for label, row in zip(labels, rows, strict=True)]
    values = list(document.values())
    lists = [value for value in values if isinstance(value, list)]
    if len(lists) == 1 and all(isinstance(row, dict) for row in lists[0]):
        return lists[0]
    if lists and len(lists) == len(values):
        return [dict(zip(document, row, strict=True)) for row in zip(*lists, strict=True)]
    if values and all(isinstance(value, dict) for value in values):
        labels = dict.fromkeys(label for column in values for label in column)
        return [{"": at} | {key: cells.get(at) for key, cells in document.items()} for at in labels]
    return [document]
