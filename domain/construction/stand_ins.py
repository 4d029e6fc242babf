"""What stands in for a country that a security was not given."""

from collections.abc import Iterable

import pandas as pd

from domain.construction.vocabulary import country_of_exchange

_COUNTRIES = ("listing_country", "incorporation", "domicile", "revenue_country")


def with_sources(names: Iterable[str]) -> list[str]:
    """Some attributes, and those that may stand in for them."""
    wanted = list(names)
    if "listing_country" in wanted:
        wanted.append("exchange")
    if any(name in _COUNTRIES for name in wanted):
        wanted.append("country")
    return list(dict.fromkeys(wanted))


def completed(securities: pd.DataFrame) -> pd.DataFrame:
    """A blank `listing_country` is the exchange's, and any other blank country is `country`."""
    if "exchange" in securities:
        exchanges = securities["exchange"]
        countries = {each: country_of_exchange(each) for each in exchanges.dropna().unique()}
        securities = _filled(securities, "listing_country", exchanges.map(countries))
    if "country" in securities:
        for name in _COUNTRIES:
            securities = _filled(securities, name, securities["country"])
    return securities


def _filled(securities: pd.DataFrame, name: str, stand_in: "pd.Series[str]") -> pd.DataFrame:
    cells = stand_in.astype(object)
    if name in securities:
        given = securities[name].astype(object)
        cells = given.where(given.notna(), cells)
    return securities.assign(**{name: cells})
