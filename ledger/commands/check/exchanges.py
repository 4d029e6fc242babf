"""Whether a security's own exchange was shut, so that a holiday is not taken for a missing file."""

from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from domain.calendars import Calendar
from domain.columns import Array
from domain.days import Day, to_date, to_day
from domain.errors import InputError
from domain.kinds import SECURITIES
from ledger.recording import calendars
from projections.facts import Facts
from projections.journal import Journal
from projections.replay.market import Market, country_code

_MAIN_EXCHANGES = """
    AR XBUE  AT XWBO  AU XASX  BE XBRU  BR BVMF  CA XTSE  CH XSWX  CL XSGO  CN XSHG  CO XBOG
    CZ XPRA  DE XETR  DK XCSE  ES XMAD  FI XHEL  FR XPAR  GB XLON  GR ASEX  HK XHKG  HU XBUD
    ID XIDX  IE XDUB  IL XTAE  IN XBOM  IS XICE  IT XMIL  JP XTKS  KR XKRX  KZ AIXK  MX XMEX
    MY XKLS  NL XAMS  NO XOSL  NZ XNZE  PE XLIM  PH XPHS  PK XKAR  PL XWAR  PT XLIS  RO XBSE
    RU XMOS  SA XSAU  SE XSTO  SG XSES  TH XBKK  TR XIST  TW XTAI  US XNYS  ZA XJSE
"""
MAIN_EXCHANGE = dict(zip(*[iter(_MAIN_EXCHANGES.split())] * 2, strict=True))


class Exchanges:
    """A security trades on its `exchange`, or else on the main exchange of its `country`."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def were_shut(self, market: Market, securities: Array, day: Day) -> Array:
        stated = np.full(market.size, "", dtype=object)
        rows = self._stated.day <= day
        stated[self._stated["security"][rows]] = self._stated["value"][rows]
        venues = pd.MultiIndex.from_arrays([stated[securities], market.country[securities]])
        places, distinct = venues.factorize()
        shut = [_was_shut(exchange, country_code(country), day) for exchange, country in distinct]
        return np.array(shut, dtype=bool).take(places)

    @cached_property
    def _stated(self) -> Facts:
        facts = self._journal.facts(SECURITIES)
        return facts.where(facts["attribute"] == "exchange")


def _was_shut(exchange: str, country: str | None, day: Day) -> bool:
    decade = to_date(day).year // 10 * 10
    for name in filter(None, (exchange, MAIN_EXCHANGE.get(country or ""))):
        if calendar := _calendar(name, decade):
            return not calendar.has(day)
    return False


@cache
def _calendar(name: str, decade: int) -> Calendar | None:
    try:
        return calendars.published(
            name, to_day(date(decade, 1, 1)), to_day(date(decade + 9, 12, 31))
        )
    except InputError:
        return None
