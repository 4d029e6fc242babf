"""Spots a new identifier that is probably a known one, mangled."""

import re
from collections.abc import Sequence
from decimal import Decimal

_NUMBER = re.compile(r"[0-9]{1,30}([.,][0-9]{1,30})?([eE][+-]?[0-9]{1,3})?")
_SCIENTIFIC = re.compile(r"[0-9](?:[.,]([0-9]{1,15}))?E\+[0-9]{2,3}")


def lookalikes(new: Sequence[str], known: Sequence[str]) -> list[str]:
    """A warning for each new identifier that looks like a known one."""
    if not new or not known:
        return []
    taken = set(known)
    by_form: dict[str | Decimal, str] = {}
    for identifier in known:
        by_form.setdefault(_form(identifier), identifier)
    warnings = []
    for identifier in dict.fromkeys(each for each in new if each not in taken):
        twin = by_form.get(_form(identifier)) or _rounded_from(identifier, by_form)
        if twin:
            warnings.append(
                f"{identifier!r} is a new security, but differs from {twin!r} only by "
                f"{_difference(identifier, twin)}. If they are one, mend the identifier."
            )
    return warnings


def _form(identifier: str) -> str | Decimal:
    if _NUMBER.fullmatch(identifier):
        return Decimal(identifier.replace(",", "."))
    return identifier.casefold().lstrip("0")


def _rounded_from(identifier: str, known: dict[str | Decimal, str]) -> str | None:
    """A spreadsheet shows 123456789012 as 1.23457E+11, and saves what it shows."""
    if not (match := _SCIENTIFIC.fullmatch(identifier)):
        return None
    digits = len(match[1] or "")
    for form, twin in known.items():
        if isinstance(form, Decimal) and Decimal(f"{form:.{digits}E}") == _form(identifier):
            return twin
    return None


def _difference(first: str, second: str) -> str:
    if first.casefold() == second.casefold():
        return "letter case"
    if first.casefold().lstrip("0") == second.casefold().lstrip("0"):
        return "leading zeros"
    return "a spreadsheet's conversion to a number"
