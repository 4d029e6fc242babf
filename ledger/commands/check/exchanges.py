"""Whether a security's own exchange was shut, so that a holiday is not taken for a missing file."""

from datetime import date
from functools import cache

from domain.calendars import Calendar
from domain.days import Day, to_date, to_day
from domain.errors import InputError
from ledger.recording import calendars
from projections.checks.attributes import CheckedAttributes
from projections.checks.exchanges import Exchanges
from projections.journal import Journal

_MAIN_EXCHANGES = """
    AR XBUE  AT XWBO  AU XASX  BE XBRU  BR BVMF  CA XTSE  CH XSWX  CL XSGO  CN XSHG  CO XBOG
    CZ XPRA  DE XETR  DK XCSE  ES XMAD  FI XHEL  FR XPAR  GB XLON  GR ASEX  HK XHKG  HU XBUD
    ID XIDX  IE XDUB  IL XTAE  IN XBOM  IS XICE  IT XMIL  JP XTKS  KR XKRX  KZ AIXK  MX XMEX
    MY XKLS  NL XAMS  NO XOSL  NZ XNZE  PE XLIM  PH XPHS  PK XKAR  PL XWAR  PT XLIS  RO XBSE
    RU XMOS  SA XSAU  SE XSTO  SG XSES  TH XBKK  TR XIST  TW XTAI  US XNYS  ZA XJSE
"""
_WORDS = _MAIN_EXCHANGES.split()
MAIN_EXCHANGE = dict(zip(_WORDS[::2], _WORDS[1::2], strict=True))


def exchanges_of(journal: Journal) -> Exchanges:
    return Exchanges(CheckedAttributes(journal), _was_open)


def _was_open(exchange: str, country: str | None, day: Day) -> bool | None:
    """A security trades on its `exchange`, or else on the main exchange of its `country`."""
    decade = to_date(day).year // 10 * 10
    for name in filter(None, (exchange, MAIN_EXCHANGE.get(country or ""))):
        if calendar := _calendar(name, decade):
            return calendar.has(day)
    return None


@cache
def _calendar(name: str, decade: int) -> Calendar | None:
    try:
        return calendars.published(
            name, to_day(date(decade, 1, 1)), to_day(date(decade + 9, 12, 31))
        )
    except InputError:
        return None
