"""Reads a file of reading rules, and refuses one that has a slip in it."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from domain.errors import InputError
from ledger.readers.options import checked
from ledger.readers.table import ReadOptions
from ledger.readers.toml import TomlFile, read_toml

OPTIONS = tuple(field.name for field in fields(ReadOptions) if field.name != "reading")
"""The options that a rule can give."""
_KEYS = ("match", "skip", *OPTIONS)
_EXAMPLES = {
    "match": '"*.csv"',
    "skip": "true",
    "kind": '"prices"',
    "column": '{ close = "Last" }',
    "set": '{ security = "{stem}" }',
    "where": '{ SERIES = "EQ" }',
    "ignore": '["Unit"]',
    "date_order": '"dmy"',
    "decimal": '","',
    "encoding": '"utf-8"',
    "sheet": '"Closes"',
    "timezone": '"Asia/Tokyo"',
}
_START_OF_RULE = re.compile(r"""\s*\[\[?\s*["']?files["']?\s*\]""", re.IGNORECASE)
_OTHER_PLACEHOLDER = re.compile(r"\{(?!stem\})\w+\}", re.IGNORECASE)


class ReadingRule(NamedTuple):
    """How to read the files whose names fit any of some patterns."""

    patterns: tuple[str, ...]
    options: ReadOptions
    skip: bool
    name: str
    """What messages call it, such as "rule 2 of reading.toml"."""

    def matches(self, file_name: str) -> bool:
        return any(_fits(file_name, pattern) for pattern in self.patterns)

    def names_the_suffix_of(self, file_name: str) -> bool:
        """Whether it asks for this very type of file, as `*.dat` does and `rates*` does not."""
        return any(_fits(file_name, each) for each in self.patterns if not each.endswith("*"))


def _fits(file_name: str, pattern: str) -> bool:
    """Letter case never matters, and a file that is gzipped keeps its rule."""
    name = file_name.casefold()
    wanted = pattern.casefold()
    names = (name, name.removesuffix(".gz"))
    return wanted in names or any(fnmatchcase(each, wanted) for each in names)


def read_rules(path: str | os.PathLike[str]) -> list[ReadingRule]:
    toml = read_toml(path)
    entries = []
    for key, value in toml.data.items():
        if key.casefold() != "files":
            raise _unknown_at_the_top(toml, key)
        entries += value if isinstance(value, list) else [value]
    if not entries:
        raise InputError(
            f"{toml.name}: has no rule. Start each with a line [[files]], or remove the file."
        )
    return [_rule(toml, number, entry) for number, entry in enumerate(entries, 1)]


def _unknown_at_the_top(toml: TomlFile, key: str) -> InputError:
    place = _place(toml, 0, key)
    if _spelled(key) in _KEYS:
        return InputError(f"{place}: `{key}` is in no rule. Put it below a line [[files]].")
    return InputError(
        f"{place}: the key `{key}` is not known. Did you mean `files`? "
        "Each rule starts with a line [[files]]."
    )


def _rule(toml: TomlFile, number: int, entry: object) -> ReadingRule:
    if not isinstance(entry, dict):
        raise InputError(
            f"{_place(toml, 0, 'files')}: `files` holds no rule. Start each with a line [[files]]."
        )
    given: dict[str, Any] = {}
    for written, value in entry.items():
        key = _spelled(written)
        if problem := _problem_with(key, written, value, given):
            raise InputError(f"{_place(toml, number, written)}: in rule {number}, {problem}")
        given[key] = value
    if "match" not in given:
        raise InputError(
            f"{_place(toml, number, None)}: rule {number} has no `match`. "
            'Say which files it is for, as in match = "*.csv".'
        )
    patterns = tuple(pattern.strip() for pattern in _as_list(given.pop("match")))
    skip = given.pop("skip", False)
    options = ReadOptions(**given)
    return ReadingRule(patterns, checked(options), skip, f"rule {number} of {toml.name}")


def _spelled(key: str) -> str:
    """A key may be written as its option is on the command line, and in any letter case."""
    return key.strip().casefold().replace("-", "_")


def _problem_with(key: str, written: str, value: object, earlier: Mapping[str, Any]) -> str | None:
    if key not in _KEYS:
        (nearest,) = get_close_matches(key, _KEYS, n=1, cutoff=0)
        known = ", ".join(_KEYS)
        return f"the key `{written}` is not known. Did you mean `{nearest}`? The keys are {known}."
    if key in earlier:
        return f"`{key}` is given twice. Keep one."
    if not _has_the_right_type(key, value):
        return f"`{written}` cannot be {value!r}. Write it as in {key} = {_EXAMPLES[key]}."
    if key == "match" and any(re.search(r"[/\\]", pattern) for pattern in _as_list(value)):
        return "`match` names a folder, but only a file's own name is matched. Leave it out."
    if other := _OTHER_PLACEHOLDER.search(str(value)):
        return f"{other[0]} stands for nothing. Did you mean {{stem}}, the file's name?"
    return _refusal_of(key, value) if key in OPTIONS else None


def _refusal_of(key: str, value: Any) -> str | None:
    try:
        checked(ReadOptions(**{key: value}))
    except InputError as error:
        return str(error).replace(f"--{key.replace('_', '-')}", f"`{key}`")
    return None


def _has_the_right_type(key: str, value: object) -> bool:
    match key:
        case "skip":
            return isinstance(value, bool)
        case "match" | "ignore":
            texts = _as_list(value)
            return bool(texts or key == "ignore") and all(map(_is_text, texts))
        case "column":
            return isinstance(value, dict) and all(map(_is_text, value.values()))
        case "set":
            return isinstance(value, dict) and all(map(_is_one_value, value.values()))
        case "where":
            return isinstance(value, dict) and all(
                _is_one_value(each) for values in value.values() for each in _as_list(values)
            )
        case "sheet":
            return _is_text(value) or type(value) is int
    return _is_text(value)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _is_one_value(value: object) -> bool:
    return not isinstance(value, dict | list)


def _as_list(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list) else [value]


def _place(toml: TomlFile, number: int, key: str | None) -> str:
    """The file, with the line of a key in a rule, or of the rule's start. Rule 0 is the top."""
    lines = toml.text.split("\n")
    starts = [0, *(n for n, line in enumerate(lines) if _START_OF_RULE.match(line))]
    first = starts[number] if number < len(starts) else 0
    if key is None:
        return f"{toml.name}:{first + 1}"
    written = re.compile(rf"""^[^#]*?(?<![\w-]){re.escape(key)}["']?\s*[=\].]""")
    found = (n for n in range(first, len(lines)) if written.match(lines[n]))
    return f"{toml.name}:{next(found, first) + 1}"
