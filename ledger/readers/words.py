"""Identifiers, words, flags, currencies and countries, each in the one spelling that is stored."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.currencies import currency_code
from domain.kinds import Column
from ledger.readers.cells import Cells, categorical
from ledger.readers.names import folded
from ledger.readers.numbers import NO_VALUE
from ledger.readers.problems import FAILED, Problems, quoted

_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"), "true"),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux"), "false"),
}
_FAILED_FORMULA = re.compile(r"#(CALC|DIV/0|FIELD|NULL|NUM|REF|SPILL|VALUE)!|#NAME\?|Err:5\d\d")
_OTHER_WORDS = {
    "ordinary": "regular",
    "cash": "regular",
    "regularcash": "regular",
    "specialcash": "special",
    "stocksplit": "split",
    "reversesplit": "split",
    "rightsissue": "rights",
    "addition": "add",
    "delete": "remove",
    "deletion": "remove",
}
# Bloomberg's codes for a multinational and a supranational company.
_STATELESS = ("MULT", "SNAT")
# Names in daily use that ISO 3166 does not list.
_OTHER_COUNTRIES = {
    "GB": ("UK", "Great Britain", "Britain"),
    "XK": ("XK", "XKX", "Kosovo"),
    "KR": ("Korea", "Korea (South)", "Republic of Korea"),
    "RU": ("Russia",),
    "TR": ("Turkey",),
    "AE": ("UAE",),
    "MO": ("Macau",),
    "NL": ("The Netherlands", "Holland"),
    "CI": ("Ivory Coast",),
    "VG": ("British Virgin Islands",),
    "PS": ("Palestine",),
}


class Vocabulary(NamedTuple):
    canonical: Callable[[str], str | None]
    """The stored spelling of a text, or None if it has none."""
    complaint: str


def country_code(text: str) -> str | None:
    """ISO 3166 alpha-2, from a name or a code."""
    return None if text.casefold() == "n/a" else _countries().get(folded(text))


def known_word(text: str, column: Column) -> bool:
    return _vocabulary(column).canonical(text) is not None


def stored_word(text: str, column: Column) -> str | None:
    return _stored(text, column, _vocabulary(column))


def flag_in(text: str) -> bool | None:
    flag = _FLAGS.get(text.casefold())
    return None if flag is None else flag == "true"


def parse_words(cells: Cells, column: Column, problems: Problems) -> "pd.Categorical[str]":
    vocabulary = _vocabulary(column)
    codes, texts = cells.distinct
    words = [_stored(text, column, vocabulary) for text in texts]
    if None in words:
        problems.add(
            np.array([word is None for word in words])[codes],
            lambda row: f"{column.name} {quoted(cells[row])} {vocabulary.complaint}",
        )
    return categorical([word or None for word in words], codes)


def _stored(text: str, column: Column, vocabulary: Vocabulary) -> str | None:
    if text.startswith(FAILED):
        return None
    if column.name == "incorporation" and text.upper() in _STATELESS:
        return text.upper()
    if column.holds in ("security", "text"):
        return vocabulary.canonical(text)
    # `NA` is Namibia, but `NaN` is no currency.
    if text.casefold() in NO_VALUE and not (column.holds == "country" and len(text) == 2):
        return column.default or ""
    return vocabulary.canonical(text)


def _vocabulary(column: Column) -> Vocabulary:
    if column.holds != "word":
        return _VOCABULARIES[column.holds]
    words = {other: word for other, word in _OTHER_WORDS.items() if word in column.words}
    words |= {folded(word): word for word in column.words}
    return Vocabulary(
        lambda text: words.get(folded(text)), f"is not known. Use {', '.join(column.words)}."
    )


def _text(text: str) -> str | None:
    if _FAILED_FORMULA.fullmatch(text):
        return None
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\xa0", " "))


def _identifier(text: str) -> str | None:
    return None if re.search("[\0\r\n\ufffd]", text) else _text(text)


_VOCABULARIES = {
    "text": Vocabulary(_text, "is a formula that failed. Mend it or empty the cell."),
    "security": Vocabulary(
        _identifier, "holds a line break, a damaged character or a failed formula. Type it again."
    ),
    "flag": Vocabulary(lambda text: _FLAGS.get(text.casefold()), "is not true or false. Use one."),
    "currency": Vocabulary(
        currency_code,
        "is not a currency. Use three capitals like USD, or GBp, ZAc, ILA or USd for hundredths.",
    ),
    "country": Vocabulary(country_code, "is not a country. Use a two-letter ISO code like US."),
}


@cache
def _countries() -> dict[str, str]:
    import pycountry

    fields = ("alpha_2", "alpha_3", "name", "official_name", "common_name")
    codes = {
        folded(name): country.alpha_2
        for country in pycountry.countries
        for field, name in country
        if field in fields
    }
    return codes | {folded(n): code for code, names in _OTHER_COUNTRIES.items() for n in names}
