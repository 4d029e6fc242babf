"""Telling the product a story of the model's, and reading one from a folder of tables."""

import csv
import tomllib
from datetime import date
from fractions import Fraction

import pandas as pd

from tests.model.calculator import Story

RETURNS = ["price_return", "gross_return", "net_return"]
_TEXT = ("security", "other", "replaces", "type", "change", "currency", "base", "quote", "country")


def frames(tables):
    """DataFrames by kind."""
    return {
        kind: pd.DataFrame([{name: _cell(value) for name, value in row.items()} for row in rows])
        for kind, rows in tables.items()
        if rows
    }


def _cell(value):
    return float(value) if isinstance(value, Fraction) else value


def define(book, story, **keys):
    code = book.create(story.definition | keys)
    for effective, rules in story.amendments:
        book.amend(code, rules | keys, effective=effective, reason="A new methodology.")
    return code


def tell(book, story):
    code = define(book, story)
    book.record(code, **frames(story.tables))
    return code


def read_story(folder):
    tables = {
        path.stem: [
            {name: _parsed(name, text) for name, text in row.items() if text}
            for row in csv.DictReader(path.read_text().splitlines())
        ]
        for path in folder.glob("*.csv")
    }
    return Story(tomllib.loads((folder / "index.toml").read_text()), tables)


def _parsed(name, text):
    if name.endswith(("date", "_on")):
        return date.fromisoformat(text)
    if name == "reit":
        return text == "true"
    return text if name in _TEXT else Fraction(text)
