"""What is known of vendors' downloads. To add one, add an entry here and a sample to the tests.

Headers and labels are written as `header_key` gives them: small letters and digits only.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Download:
    """A table with one row of headers, some of which are the vendor's own."""

    vendor: str
    kind: str
    headers: str
    """Patterns for the headers that together give the download away."""
    fields: Mapping[str, str] = field(default_factory=dict)
    """A pattern for the header of each field that the usual names do not find."""
    spare_identifier: str | None = None
    """The header of the identifier that stands in where the security's is missing."""
    signed_closes: bool = False
    """A minus sign marks a close as the midpoint of bid and ask."""
    dated_by_title: bool = False


DOWNLOADS = (
    Download(
        "CRSP",
        "prices",
        "permno prc",
        {"close": "prc"},
        spare_identifier="permno",
        signed_closes=True,
    ),
    Download(
        "CRSP",
        "prices",
        "permno dlycaldt dlyprc",
        {"date": "dlycaldt", "close": "dlyprc", "volume": "dlyvol"},
        spare_identifier="permno",
    ),
    Download(
        "NSE",
        "prices",
        "symbol series date1 closeprice",
        {"date": "date1", "volume": "ttltrdqnty"},
    ),
    Download(
        "Czech National Bank",
        "fx",
        "mnozstvi kod kurz",
        {"base": "kod", "nominal": "mnozstvi", "rate": "kurz"},
        dated_by_title=True,
    ),
    Download(
        "Czech National Bank",
        "fx",
        "country currency amount code rate",
        {"base": "code", "nominal": "amount"},
        dated_by_title=True,
    ),
    Download("Invesco", "rebalances", "fundticker holdingticker", {"security": "holdingticker"}),
    Download("ARK", "rebalances", "date fund company ticker cusip shares marketvalue weight"),
    Download("Moscow Exchange", "rebalances", r"code weight\d{6,8}", {"weight": r"weight\d+"}),
)


@dataclass(frozen=True)
class SeriesSheet:
    """A column of dates and a column for each series, under rows that describe the series."""

    vendor: str
    rows: tuple[str, ...]
    """The labels of the rows that tell what a series is. Their cells are joined with a bar."""
    sign: str
    """A pattern that at least one series has."""
    series: Mapping[str, tuple[str, str]]
    """For each pattern, the header to read the series under and whose it is. No other is read."""
    no_value: tuple[str, ...] = ()
    currencies: Mapping[str, str] = field(default_factory=dict)
    """The vendor's own symbols in its row of currencies."""
    converted: str = ""
    """What comes before the currency in the name of a series that the vendor has converted."""


# Datastream shows a pound sign over London's prices, which are in pence.
_DATASTREAM_CURRENCIES = {
    **{"E": "EUR", "Y": "JPY", "£": "£ or p", "SF": "CHF", "K$": "HKD", "Z$": "NZD"},
    **{"SK": "SEK", "NK": "NOK", "DK": "DKK", "KW": "KRW", "TW": "TWD", "IR": "INR"},
}

SERIES_SHEETS = (
    SeriesSheet(
        "Federal Reserve",
        ("unit", "currency"),
        r"Currency:_Per_",
        {r"Currency:_Per_([A-Z]{3})\|([A-Z]{3})": ("Rate", r"\1/\2")},
        no_value=("ND",),
    ),
    SeriesSheet(
        "Reserve Bank of Australia",
        ("title",),
        r"A\$1=",
        {r"A\$1=(?!SDR)([A-Z]{3})": ("Rate", r"AUD/\1")},
        no_value=("CLOSED", "Closed"),
    ),
    SeriesSheet(
        "Datastream",
        ("code",),
        r"\S\([A-Z][A-Z#]{0,5}\)(~\S+)?$",
        {r"([^()~]+)(\(P(#[ST])?\))?(~\S+)?": ("Close", r"\1")},
        currencies=_DATASTREAM_CURRENCIES,
        converted="~",
    ),
    SeriesSheet(
        "Datastream",
        ("name",),
        r" - (PRICE|TOT RETURN IND)",
        {r"(.+) - PRICE": ("Close", r"\1")},
        currencies=_DATASTREAM_CURRENCIES,
    ),
)

BLOOMBERG_FIELD = r"PX_[A-Z_]+|[A-Z]+(_[A-Z]+){2,}"
BLOOMBERG_TICKER = r"(?i).+ (Equity|Index|Curncy)"
"""A BDH sheet has a row of such fields, below a row with a ticker over each one's first field."""

TABLE_FOLLOWS = ("OBSERVATIONS",)
"""The Bank of Canada lists its series, and then writes this above the table."""

PAIRS = {
    r"(?:C:|FX:|\^)?([A-Z]{3})[/ _.:-]?([A-Z]{3})(?:=X|=| Curncy)?": r"\1/\2",
    r"([A-Z]{3})[ _](?:to|in)[ _]([A-Z]{3})": r"\1/\2",
    r"([A-Z]{3})[ _]per[ _]([A-Z]{3})": r"\2/\1",
    # Bloomberg and Reuters leave out the dollar, and quote each currency as the market does.
    r"(EUR|GBP|AUD|NZD)(?:=| Curncy)": r"\1/USD",
    r"(JPY|CHF|CAD|SEK|NOK|DKK|HKD|SGD|CNY|INR|KRW|TWD|ZAR|BRL|MXN)(?:=| Curncy)": r"USD/\1",
    r"([A-Z]{3})=X": r"USD/\1",  # Yahoo
    r"FX([A-Z]{3})([A-Z]{3})": r"\1/\2",  # Bank of Canada
}
"""Patterns for the name of a currency pair, and its base and quote."""

_FRED_DOLLARS_FOR_ONE = {"EU": "EUR", "UK": "GBP", "AL": "AUD", "NZ": "NZD"}
_FRED_FOR_ONE_DOLLAR = {
    **{"BZ": "BRL", "CA": "CAD", "CH": "CNY", "DN": "DKK", "HK": "HKD", "IN": "INR"},
    **{"JP": "JPY", "KO": "KRW", "MA": "MYR", "MX": "MXN", "NO": "NOK", "SD": "SEK"},
    **{"SF": "ZAR", "SI": "SGD", "SL": "LKR", "SZ": "CHF", "TA": "TWD", "TH": "THB"},
    "VZ": "VES",
}
NAMED_PAIRS = {
    **{f"DEXUS{place}": f"{code}/USD" for place, code in _FRED_DOLLARS_FOR_ONE.items()},
    **{f"DEX{place}US": f"USD/{code}" for place, code in _FRED_FOR_ONE_DOLLAR.items()},
}

DIVIDEND_HEADERS = (
    *("divcash", "divamt", "dps", "div", "divs", "divamount", "cashdividend", "cashdividends"),
    *("dividendpershare", "dividendspershare", "dividendcash", "exdividend", "dvd"),
)
"""What Tiingo, CRSP and others call a dividend, beyond the usual names."""

SPLIT_HEADERS = r"(stock|share)?splits?(ratio|factor|coefficient|coef|from|to)?|ratio|facpr"
