"""The options for one file: those of its reading rule, and over them those of the command."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from domain.errors import InputError
from domain.warning import warn
from ledger.arguments import path_of
from ledger.readers.names import folded
from ledger.readers.options import checked
from ledger.readers.rules_file import OPTIONS, ReadingRule, read_rules
from ledger.readers.sources import Upload, source_name
from ledger.readers.table import FromFileName, ReadOptions

RULES_FILE = "reading.toml"

File = str | os.PathLike[str]

_STEM = re.compile(r"\{stem\}", re.IGNORECASE)
_NUMBER_OF_A_COPY = re.compile(r" ?\(\d+\)$")
_MAY_HOLD_A_STEM = ("column", "set", "where", "sheet")


def is_rules_file(file: File) -> bool:
    return source_name(file).casefold() == RULES_FILE


class ReadingRules:
    """Finds the rule for each file of one command. Each file of rules is read once."""

    def __init__(self, named: File | None) -> None:
        """The rules in the file that is `named` take the place of any that lie in a folder."""
        self._named = None if named is None else read_rules(named)
        self._by_folder: dict[Path, list[ReadingRule]] = {}

    def in_folder(self, folder: Path) -> list[ReadingRule]:
        if self._named is not None:
            return self._named
        if folder not in self._by_folder:
            found = _rules_file_in(folder)
            self._by_folder[folder] = read_rules(found) if found else []
        return self._by_folder[folder]

    def for_file(self, file: File) -> ReadingRule | None:
        """The first rule that matches its name."""
        has_folder = os.fspath(file) != "-" and not isinstance(file, Upload)
        rules = self.in_folder(path_of(file).parent) if has_folder else self._named or []
        return next((rule for rule in rules if rule.matches(source_name(file))), None)

    def asks_for(self, file: Path) -> bool:
        """Whether a file is to be read although its suffix is not that of a table."""
        rule = self.for_file(file)
        return rule is not None and rule.names_the_suffix_of(file.name)


def _rules_file_in(folder: Path) -> Path | None:
    # What is wrong with the folder is reported when its table is opened.
    with suppress(OSError):
        if (folder / RULES_FILE).exists():
            return folder / RULES_FILE
        return min(filter(is_rules_file, folder.iterdir()), default=None)
    return None


def options_for(file: object, given: ReadOptions) -> ReadOptions:
    """For a command that reads one file, or one DataFrame, which has no name and so no rule."""
    given = checked(given)
    if not isinstance(file, str | os.PathLike):
        return with_stem(given, None)
    return with_stem(combined(ReadingRules(given.reading).for_file(file), given), file)


def combined(rule: ReadingRule | None, given: ReadOptions) -> ReadOptions:
    """Both apply. Where they give one thing two values, the command's wins, with a warning."""
    if rule is None:
        return given
    options: dict[str, Any] = {}
    for name in OPTIONS:
        of_rule = getattr(rule.options, name)
        of_command = getattr(given, name)
        if name == "ignore":
            options[name] = list(dict.fromkeys([*of_rule, *of_command]))
        elif isinstance(of_rule, Mapping):
            options[name] = _merged(rule, name, of_rule, of_command)
        else:
            options[name] = of_rule if of_command is None else of_command
            if of_rule not in (None, options[name]):
                _warn_of_overruling(rule, f"{name.replace('_', '-')} {of_command}", of_rule)
    return ReadOptions(**options)


def _merged(
    rule: ReadingRule, option: str, of_rule: Mapping[str, Any], of_command: Mapping[str, Any]
) -> dict[str, Any]:
    given = {_plain_key(key): (key, value) for key, value in of_command.items()}
    kept = {}
    for key, value in of_rule.items():
        if _plain_key(key) not in given:
            kept[key] = value
            continue
        name, wins = given[_plain_key(key)]
        if wins != value:
            _warn_of_overruling(rule, f"{option} {name}={wins}", value)
    return kept | dict(of_command)


def _plain_key(key: str) -> tuple[str, bool]:
    """A filter that keeps rows and one that leaves rows out are two, though on one column."""
    return folded(key), key.endswith("!")


def _warn_of_overruling(rule: ReadingRule, option: str, overruled: object) -> None:
    warn(f"--{option} takes the place of {overruled!r} in {rule.name}.")


def with_stem(options: ReadOptions, file: File | None) -> ReadOptions:
    """The options with the file's name in the place of each `{stem}`."""

    def filled(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: filled(each) for key, each in value.items()}
        if isinstance(value, list):
            return [filled(each) for each in value]
        if isinstance(value, str) and _STEM.search(value):
            return FromFileName(_stem(file).join(_STEM.split(value)))
        return value

    return replace(options, **{name: filled(getattr(options, name)) for name in _MAY_HOLD_A_STEM})


def _stem(file: File | None) -> str:
    """The name without its suffix. That of BRK.B.csv.gz is BRK.B."""
    if file is None or os.fspath(file) == "-":
        raise InputError(
            "{stem} stands for a file's name, and standard input, a DataFrame or a typed row has "
            "none. Give the value itself."
        )
    name = source_name(file)
    unzipped = name[: -len(".gz")] if name.casefold().endswith(".gz") else name
    stem = Path(unzipped).stem.strip()
    if _NUMBER_OF_A_COPY.search(stem):
        raise InputError(
            f"{name}: is named like a second download, so {{stem}} would be "
            f"{stem!r}. Rename the file, or give the value itself."
        )
    return stem
