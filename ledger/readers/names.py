"""The names that files give to each field."""

import re
import unicodedata
from functools import lru_cache

from ledger.readers.units import without_per_cent
from ledger.readers.vendors import DIVIDEND_HEADERS


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_DATE = _names("date tradedate tradingdate pricedate asofdate asof datetime timestamp datum traddt")

# Best first: where a file has two names for a field, the earlier one is read.
NAMES: dict[str, tuple[str, ...]] = {
    "date": (*_DATE, *_names("dates observationdate timeperiod effectivedate time")),
    "ex_date": (*_names("exdate exdividenddate exdivdate exeffdate effectivedate"), *_DATE),
    "effective_date": (*_names("effectivedate effective effectivefrom rebalancedate"), *_DATE),
    "after_close": _names("afterclose"),
    "time": _names("time timestamp datetime ticktime tradetime"),
    "security": _names(
        "security ticker symbol ric tickersymbol securityid instrument identifier code id "
        "tckrsymb isin sedol cusip"
    ),
    "close": _names(
        "close closelast closeprice closingprice pxlast last lastprice price closes prices clspric"
    ),
    "volume": _names("volume vol pxvolume tottrdqty totaltradedquantity sharestraded"),
    "vwap": _names("vwap"),
    "base": _names("base basecurrency baseccy fromcurrency from"),
    "quote": _names("quote quotecurrency quoteccy tocurrency to"),
    "rate": _names("rate fxrate exchangerate fixing taxrate withholdingrate withholdingtax"),
    "reit_rate": _names("reitrate"),
    "shares": _names("shares sharesoutstanding outstandingshares sharecount sharesinissue"),
    "free_float": _names("freefloat float freefloatfactor floatfactor iwf"),
    "foreign_limit": _names("foreignlimit foreignownershiplimit fol"),
    "type": _names("type dividendtype actiontype action eventtype event"),
    "amount": _names("amount dividendamount cashamount grossamount dividend dividends"),
    "currency": _names("currency ccy currencycode crncy"),
    "country": _names("country countrycode"),
    "other": _names("other othersecurity"),
    "held": _names("held"),
    "new": _names("new"),
    "offered": _names("offered"),
    "price": _names("price"),
    "weight": _names("weight weights targetweight indexweight weighting"),
    "index_shares": _names("indexshares"),
    "factor": _names("factor weightfactor cappingfactor"),
    "priced_on": _names("pricedon"),
    "shares_on": _names("shareson"),
    "assumed_float": _names("assumedfloat"),
    "change": _names("change changetype action"),
    "replaces": _names("replaces"),
    "closed": _names("closed"),
    "reason": _names("reason holiday description name"),
    "retract": _names("retract"),
}

# These are too slight to tell a table's kind by, and some are tickers. They count once it is known.
FURTHER_NAMES: dict[str, tuple[str, ...]] = {
    "date": _names("businessdate valuationdate pricingdate closedate quotedate sessiondate"),
    "ex_date": _names("exdt exday"),
    "amount": DIVIDEND_HEADERS,
    "free_float": _names(
        "investabilityweight investabilityfactor investableweightfactor investibilityweight fif"
    ),
    "nominal": _names("nominal"),
    "pair": _names("pair currencypair ccypair"),
    "open": _names("open isopen marketopen istradingday isbusinessday"),
}

ADJUSTED = _names("adjclose adjustedclose adjcloseprice adjustedcloseprice closeadj adjprice")
BAR = _names("open high low volume")
"""With a close, these make one security's history."""

KNOWN = frozenset(name for names in (*NAMES.values(), ADJUSTED, BAR) for name in names)

_CURRENCY = re.compile(r"\(([A-Z]{3}|[A-Z]{2}[a-z])\)\s*$")
_UNIT = re.compile(r"\(([A-Z]{3}|[A-Z]{2}[a-z]|(?i:(in )?(pence|cents)|p)|[A-Z]{1,2}\$)\)\s*$")


def marked_currency(header: str) -> str | None:
    return match[1] if (match := _CURRENCY.search(header)) else None


def folded(text: str) -> str:
    """Text without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """What is compared with the known names: `Weight (%)` and `Close (USD)` lose their unit."""
    return folded(without_per_cent(_UNIT.sub("", header)))
