"""What a cell or a header says that its figures are in: a currency, a per cent or a multiple."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.currencies import MINOR_UNITS, currency_code
from ledger.readers.problems import Mask

_DOLLARS = "USD AUD BBD BMD BND BSD BZD CAD FJD GYD HKD JMD KYD LRD NAD NZD SBD SGD SRD TTD TWD XCD"
_PESOS = "ARS CLP COP CUP DOP MXN PHP UYU"

# The currencies that each sign may stand for.
_SIGNS = {
    "$": f"{_DOLLARS} ZWL {_PESOS}",
    "¥": "JPY CNY CNH",
    "¢": "USd ZAc",
    "£": "GBP EGP",
    "£ or p": "GBP GBp",
    "₨": "INR PKR LKR NPR MUR",
    **dict.fromkeys(("US$", "U$"), "USD"),
    **dict.fromkeys(("A$", "AU$"), "AUD"),
    **dict.fromkeys(("C$", "CA$"), "CAD"),
    **dict.fromkeys(("S$", "SG$"), "SGD"),
    **{"HK$": "HKD", "NZ$": "NZD", "NT$": "TWD", "MX$": "MXN", "R$": "BRL", "E£": "EGP"},
    **{"JP¥": "JPY", "CN¥": "CNY CNH", "€": "EUR", "₹": "INR", "₩": "KRW", "₽": "RUB"},
    **{"₺": "TRY", "₪": "ILS", "₫": "VND", "฿": "THB", "₱": "PHP", "₦": "NGN", "₴": "UAH"},
    **{"₸": "KZT", "₵": "GHS", "৳": "BDT", "₡": "CRC"},
}
_WORDS = {
    **{"pence": "GBp", "penny": "GBp", "agorot": "ILA", "cent": "¢", "sterling": "GBP"},
    **{"dollar": "$", "peso": "$", "pound": "£", "euro": "EUR", "yen": "JPY", "rupee": "₨"},
    **{"pence sterling": "GBp", "cps": "¢", "rmb": "CN¥", "renminbi": "CN¥", "nis": "ILS"},
}
_LETTERS = {"p": "GBp", "c": "¢"}
# The offshore yuan, and currencies that ISO 4217 no longer lists but histories still have.
_OTHER_CODES = (
    "CNH ATS BEF BGN CYP DEM EEK ESP FIM FRF GRD HRK IEP ITL LTL LUF LVL MTL NLG PTE ROL RUR SIT "
    "SKK TRL VEF"
)
_PER_CENT = re.compile(r"%|(?<![a-z])(?:in[ _])?(?:pct|per[ _]?cent(?:age)?)(?![a-z])")
_MULTIPLE = re.compile(
    r"(?<![a-z0-9.])(000s?|thousands?|millions?|billions?|lakhs?|crores?|mn|mm|mio|mln|bn)(?![a-z])"
    r"|\([kmb]\)|per 10+\b"
)
_SAYS_CURRENCY = re.compile(
    r"(?i)(^\W*currency\W+(in\s)?|\b(price|close|quote|amount|dividend)s\b.*?\bin\s)"
    r"(?P<rest>\S+( cents)?)"
)


class Stated(NamedTuple):
    """The currency that a file states for each row's amount of money."""

    field: str
    marks: "pd.Categorical[str]"
    """A code or a sign for each row, or NaN."""
    place: str
    """Where the file says so, for a message."""
    remedy: str = ""
    certain: bool = True
    """False for a title or an unread column of currencies, which may be about something else."""


def marks_per_cent(header: str) -> bool:
    return bool(_PER_CENT.search(header.casefold()))


def without_per_cent(header: str) -> str:
    return _PER_CENT.sub("", header.casefold())


def marks_multiple(text: str) -> bool:
    return bool(_MULTIPLE.search(text.casefold()))


def is_currency(text: str) -> bool:
    """Whether this is the code of a real currency, and not merely three letters."""
    code = currency_code(text)
    return code in MINOR_UNITS or (code is not None and code in _currencies())


@lru_cache(maxsize=4096)
def money_mark(text: str) -> str | None:
    """The code or sign of the currency that a whole text names, if it names one."""
    text = unicodedata.normalize("NFKC", text.strip("()[] ")) if text != "₨" else text
    if text in _SIGNS or any(unicodedata.category(each) == "Sc" for each in text[-1:]):
        return text if len(text) <= 3 or text in _SIGNS else None
    if is_currency(text):
        return currency_code(text)
    word = text.casefold().removeprefix("in ")
    singular = word.removesuffix("s")
    named = _WORDS.get(word) or _WORDS.get(singular) or _currencies().get(singular)
    return _LETTERS.get(text) or named


def header_mark(header: str) -> str | None:
    """The currency in a header such as `Close (GBP)`, `Amount in pence` or `priceUSD`."""
    header = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    words = re.findall(r"[A-Z]{0,2}[^\w\s()\[\]/,.:%-]|[^\W_]+", _without_lookalikes(header))
    marks = [money_mark(word) for word in (words if len(words) > 1 else ())]
    found = [mark for mark in marks if mark]
    if "¢" in found:
        # `US cents` and `ZAR cents` are the hundredth, whatever else the header says.
        return "¢"
    return "GBp" if "GBp" in found else next(iter(found), None)


def title_mark(title: str) -> str | None:
    """Find the currency in a title such as `Prices in EUR` or `Currency: GBp`."""
    said = _SAYS_CURRENCY.search(title)
    return said and header_mark(f"in {said['rest']}")


def _without_lookalikes(header: str) -> str:
    """A header less the words that only look like a currency."""
    header = re.sub(r"(?i)per[ _]?cent", "", header)
    return re.sub(r"(?<!\()\b[pc]\b(?!\))|(?<![A-Za-z(])(?i:all|top|try|pen|sos|mad)\b", "", header)


def currencies_of(mark: str) -> list[str]:
    return _SIGNS.get(mark, mark).split()


def code_of(mark: str) -> str | None:
    """The currency that a mark stands for when nothing else tells, unless it could be several."""
    codes = currencies_of(mark)
    return currency_code(codes[0]) if len(codes) == 1 or mark == "£" else None


def misfits(marks: "pd.Categorical[str]", currencies: "pd.Categorical[str]") -> Mask:
    """The rows that have both a mark and a currency, where the one cannot stand for the other."""
    wrong = np.zeros((len(marks.categories) + 1, len(currencies.categories) + 1), dtype=bool)
    for place, mark in enumerate(marks.categories):
        wrong[place, :-1] = ~currencies.categories.isin(currencies_of(mark))
    return np.asarray(wrong[marks.codes, currencies.codes])


@cache
def _currencies() -> dict[str, str]:
    """Each currency's code, by its name in small letters."""
    import pycountry

    named = {each.name.casefold(): each.alpha_3 for each in pycountry.currencies}
    listed = [each.alpha_3 for each in pycountry.currencies] + _OTHER_CODES.split()
    return named | {code: code for code in listed}
