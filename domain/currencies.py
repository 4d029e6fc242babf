"""Currency codes and their minor units."""

import re

MINOR_UNITS = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS", "USd": "USD"}
"""Each is a hundredth of the currency beside it."""

_OTHER_SPELLINGS = {"GBX": "GBp", "ZAC": "ZAc"}
_OTHER_HUNDREDTHS = {"ZAr": "ZAc", "ILs": "ILA", "GBx": "GBp"}


def currency_code(text: str) -> str | None:
    """The one spelling of a currency that the ledger stores, or None if `text` is no code."""
    code = text.strip()
    if code in MINOR_UNITS:
        return code
    if re.fullmatch("[A-Z]{2}[a-z]", code):
        # Vendors mark a minor unit with a small last letter, so it is never the whole unit.
        return _OTHER_HUNDREDTHS.get(code)
    if not re.fullmatch("[A-Za-z]{3}", code):
        return None
    return _OTHER_SPELLINGS.get(code.upper(), code.upper())


def format_of_currency(code: str | None) -> int:
    """Software that reads only format 1 does not know that `USd` is a cent."""
    return 2 if code == "USd" else 1


def major_unit(code: str) -> tuple[str, float]:
    """The currency that fixings are quoted in, and how many of `code` make one of it."""
    return (MINOR_UNITS[code], 100.0) if code in MINOR_UNITS else (code, 1.0)
