"""A made-up index, and a year in which it is published, found wrong, and put right."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from domain.errors import InputError
from ledger.api.methods import Methods

CODE = "DEMO"
WRONG_DAY = "2024-12-12"
NEXT_DAY = "2024-12-13"
_BASE_DATE = "2024-01-02"
_SPLIT_DAY = "2024-06-10"
_JOINING_DAY = "2024-07-01"
_DEFINITION = f"""\
code = "{CODE}"
name = "Twelve made-up companies"
currency = "USD"
base_date = {_BASE_DATE}
base_value = 1000

[checks]
strict = true
"""


class _Company(NamedTuple):
    security: str
    name: str
    country: str
    currency: str
    sector: str
    close: float
    millions: int


_COMPANIES = (
    _Company("ALDR", "Alder Software", "US", "USD", "Technology", 412.0, 900),
    _Company("BRCH", "Birch Devices", "US", "USD", "Technology", 148.0, 1500),
    _Company("CEDR", "Cedar Health", "US", "USD", "Health care", 96.0, 1700),
    _Company("DOGW", "Dogwood Bank", "US", "USD", "Financials", 54.0, 2600),
    _Company("ELMS", "Elm Stores", "US", "USD", "Consumer", 71.0, 1200),
    _Company("FIRE", "Fir Energy", "US", "USD", "Energy", 88.0, 1000),
    _Company("GNKO", "Ginkgo Motors", "JP", "JPY", "Consumer", 2650.0, 6000),
    _Company("HAZL", "Hazel Insurance", "GB", "GBp", "Financials", 840.0, 7000),
    _Company("IVYP", "Ivy Pharma", "GB", "GBp", "Health care", 5120.0, 1400),
    _Company("JUNP", "Juniper Rail", "DE", "EUR", "Industrials", 132.0, 700),
    _Company("KAUR", "Kauri Power", "FR", "EUR", "Energy", 41.0, 1900),
    _Company("LRCH", "Larch Robotics", "JP", "JPY", "Industrials", 5900.0, 1500),
)
_FIXINGS = (("EUR", "USD", 1.095), ("GBP", "USD", 1.268), ("USD", "JPY", 142.0))
_DIVIDEND_DAYS = ("2024-02-14", "2024-05-15", "2024-08-14", "2024-11-13")


def tell(book: Methods, folder: Path) -> None:
    """Write the files into `folder`, and play the year on `book`."""
    tables = true_tables()
    dividends = tables["dividends"]
    prices = tables["prices"]
    missed = (dividends["security"] == "DOGW") & (dividends["ex_date"] == _DIVIDEND_DAYS[2])
    resent = prices[prices["date"] == WRONG_DAY].copy()
    wrong = (prices["security"] == "BRCH") & (prices["date"] == WRONG_DAY)
    prices.loc[wrong, "close"] = (prices.loc[wrong, "close"] * 1.04).round(2)
    files = {f"data/{kind}": table for kind, table in tables.items()}
    files |= {
        "data/dividends": dividends[~missed],
        "dividends-missed": dividends[missed],
        "prices-resent": resent,
    }
    try:
        (folder / "data").mkdir(parents=True)
        (folder / "index.toml").write_text(_DEFINITION)
        for name, table in files.items():
            table.to_csv(folder / f"{name}.csv", index=False)
    except OSError as error:
        raise InputError(
            f"{folder}: {error.strerror}. Name a folder that you can write to."
        ) from None

    book.create(folder / "index.toml")
    book.record(CODE, folder / "data")
    book.publish(CODE, "2024-08-22")
    reason = "The vendor missed a dividend"
    book.correct(CODE, folder / "dividends-missed.csv", reason=reason, discovered="2024-08-23")
    book.publish(CODE, WRONG_DAY)
    reason = "The vendor resent a close"
    book.correct(CODE, folder / "prices-resent.csv", reason=reason, discovered=NEXT_DAY)


def true_tables() -> dict[str, pd.DataFrame]:
    """The year's facts with no error in them, by kind."""
    chance = random.Random(2024)
    days = list(pd.bdate_range(_BASE_DATE, NEXT_DAY).strftime("%Y-%m-%d"))
    companies = pd.DataFrame(_COMPANIES)
    prices = pd.DataFrame(_closes(chance, days), columns=["date", "security", "close"])
    payers = prices[
        prices["date"].isin(_DIVIDEND_DAYS) & ~prices["security"].isin(["ALDR", "LRCH"])
    ]
    members = {_BASE_DATE: companies["security"][:-1], _JOINING_DAY: companies["security"]}
    split = {"ex_date": _SPLIT_DAY, "security": "ALDR", "type": "split", "held": 1, "new": 4}
    return {
        "securities": companies.drop(columns=["close", "millions"]),
        "prices": prices,
        "fx": pd.DataFrame(_fixings(chance, days), columns=["date", "base", "quote", "rate"]),
        "shares": companies[["security"]].assign(
            date=_BASE_DATE, shares=companies["millions"] * 10**6
        ),
        "dividends": pd.DataFrame(
            {
                "ex_date": payers["date"],
                "security": payers["security"],
                "amount": (payers["close"] * 0.008).round(2),
            }
        ),
        "actions": pd.DataFrame([split]),
        "rebalances": pd.concat(
            pd.DataFrame({"effective_date": day, "security": names})
            for day, names in members.items()
        ),
    }


def _closes(chance: random.Random, days: list[str]) -> Iterator[tuple[str, str, float]]:
    """`random()` alone, which gives the same numbers in every version of Python."""
    closes = {company.security: company.close for company in _COMPANIES}
    for day in days:
        market = (chance.random() - 0.48) * 0.02
        closes["ALDR"] /= 4 if day == _SPLIT_DAY else 1
        for security in closes:
            closes[security] *= 1 + market + (chance.random() - 0.5) * 0.03
            yield day, security, round(closes[security], 2)


def _fixings(chance: random.Random, days: list[str]) -> Iterator[tuple[str, str, str, float]]:
    for base, quote, rate in _FIXINGS:
        for day in days:
            rate *= 1 + (chance.random() - 0.5) * 0.01
            yield day, base, quote, round(rate, 4)
