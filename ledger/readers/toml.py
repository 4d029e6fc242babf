"""Reads a definition or a rulebook."""

import hashlib
import os
import re
import tomllib
import unicodedata
from typing import Any, NamedTuple

from domain.errors import InputError
from ledger.readers import limits
from ledger.readers.decoding import OR_NAME_IT, to_utf8
from ledger.readers.sources import read_bytes, source_name

# The parser takes memory by the square of the number of parts in a dotted key.
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{limits.TOML_DEPTH}}}")


class TomlFile(NamedTuple):
    data: dict[str, Any]
    text: str
    name: str
    sha256: str


def read_toml(path: str | os.PathLike[str]) -> TomlFile:
    name = source_name(path)
    data = read_bytes(path, limits.TOML_BYTES)
    text = re.sub("\r+\n?", "\n", _decoded(data, name)).rstrip("\x1a")
    # Text copied from a web page brings no-break spaces, which TOML does not take for spaces.
    text = unicodedata.normalize("NFC", text.replace("\xa0", " "))
    if _DEEP_KEY.search(text):
        raise _too_deep(name)
    if _count_keys(text) > limits.TOML_KEYS:
        raise InputError(
            f"{name}: has more than the limit of {limits.TOML_KEYS:,} keys. "
            "Check that it is a definition or a rulebook."
        )
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        raise _syntax_error(str(error), text, name) from None
    _check_depth(table, name)
    return TomlFile(table, text, name, hashlib.sha256(data).hexdigest())


def _count_keys(text: str) -> int:
    """Roughly, and before parsing. Each part of a dotted key or a table's name counts as one."""
    keyed = (line for line in text.split("\n") if "=" in line or line.lstrip().startswith("["))
    return sum(max(line.count("="), 1) + line.partition("=")[0].count(".") for line in keyed)


def _check_depth(table: dict[str, Any], name: str) -> None:
    level: list[Any] = [table]
    for _ in range(limits.TOML_DEPTH):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [value for values in inner for value in values if isinstance(value, dict | list)]
    if level:
        raise _too_deep(name)


def _too_deep(name: str) -> InputError:
    return InputError(
        f"{name}: its tables or lists nest deeper than the limit of {limits.TOML_DEPTH}. "
        "Check that it is a definition or a rulebook, and that every bracket is closed."
    )


def _decoded(data: bytes, name: str) -> str:
    try:
        return to_utf8(data, name)[0].decode()
    except InputError as error:
        # A definition takes no options.
        raise InputError(str(error).replace(OR_NAME_IT, "")) from None


def _syntax_error(message: str, text: str, name: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r"at line (\d+)", message)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    remedy = 'Write each line as key = value, with text in quotation marks: currency = "USD".'
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        remedy = 'Use straight quotation marks (") in place of the curly ones.'
    elif re.search(r"=\s*\d+,\d", line):
        remedy = "Write numbers with a decimal point and no separators: 1000.5."
    cause = message.partition(" (at ")[0]
    return InputError(f"{name}:{number}: {line[:80]!r} is not valid TOML ({cause}). {remedy}")
