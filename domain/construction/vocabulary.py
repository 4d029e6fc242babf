"""The many ways in which data vendors spell a security's type, status and exchange."""

import re
from collections.abc import Callable
from functools import partial

# Each line is one meaning. A plural, or a last word `share` or `stock`, makes no difference.
_TYPES = """
common, ordinary, fully paid ordinary, equity, common equity, ord
preference, preferred, pref
reit, real estate investment trust
depositary receipt, depository receipt, dr
adr, american depositary receipt, american depository receipt
gdr, global depositary receipt, global depository receipt
stapled, staple, stapled security
savings, saving
tracker, tracking
a, china a, china a common
b, china b
h
red chip
unit
cdi
sdr
certificate
etf, exchange traded fund
etn, exchange traded note
fund
closed end fund, closed end, cef, closed fund
investment trust
royalty trust
partnership, limited partnership, lp
mlp, master limited partnership
llc
bdc, business development company
spac, special purpose acquisition company
spv, special purpose vehicle
derivative
warrant
right
bond
"""
_STATUSES = """
active, listed
suspended, halted
when issued
bankrupt, bankruptcy
dead, delisted, inactive
"""
# `Euronext` before a name, or `SE` or `stock exchange` after it, makes no difference.
_EXCHANGES = """
xnys, nyse, new york; xnas, nasdaq; xase, nyse american; arcx, nyse arca; xtse, tsx, toronto
xlon, lse, london; xetr, xetra; xfra, frankfurt; xpar, paris; xams, amsterdam; xbru, brussels
xlis, lisbon; xdub, dublin, irish; xmil, milan, borsa italiana; xmad, madrid, sibe; xwbo, vienna
xswx, six, six swiss; xsto, stockholm; xcse, copenhagen; xhel, helsinki; xosl, oslo, oslo bors
xath, athens; xwar, warsaw; xpra, prague; xbud, budapest; xist, istanbul, borsa istanbul
xtae, tase, tel aviv; xsau, tadawul; xads, abu dhabi; xdfm, dubai financial market; dsmd, qatar
xkuw, kuwait; xbah, bahrain; xmus, muscat; xcai, cairo; xcas, casablanca; xjse, jse, johannesburg
xtks, tokyo; xjas, jasdaq; xhkg, hkex, sehk, hong kong; xshg, shanghai; xshe, shenzhen
xkrx, krx, kospi, korea; xkos, kosdaq; xtai, twse, taiwan; xses, sgx, singapore; xidx, indonesia
xkls, bursa malaysia; xbkk, thailand; xphs, philippines; xstc, ho chi minh city; xkar, karachi
xbom, bombay; xnse, nse; xasx, asx, australian; xnze, nzx, new zealand; xbue, buenos aires
bvmf, b3, bovespa, sao paulo; xmex, mexico; xsgo, santiago; xlim, lima; misx, moex, moscow
"""
_NOISE = re.compile(r"^(euronext|nasdaq omx) | (shares?|stocks?|se|(stock )?exchange)$")
_LONGEST_CODE = 4


def _meanings(text: str) -> dict[str, str]:
    groups = [group.strip().split(", ") for group in re.split("[;\n]", text.strip())]
    return {spelling: group[0] for group in groups for spelling in group}


_MEANINGS = {
    "security_type": _meanings(_TYPES),
    "share_type": _meanings(_TYPES),
    "status": _meanings(_STATUSES),
    "exchange": _meanings(_EXCHANGES),
}


def word(text: object) -> str:
    """`Common_Stock` and `common stock` are one word."""
    return re.sub(r"[\s_-]+", " ", str(text)).strip().casefold()


def spelling(column: str) -> Callable[[object], str]:
    """What makes two values of a column equal. Identifiers are exact: `abc` is not `ABC`."""
    if column in _MEANINGS:
        return partial(_meaning, _MEANINGS[column])
    return str if column == "security" else word


def is_strange(column: str, text: object) -> bool:
    """Whether the column has a vocabulary, and this is not in it."""
    if column not in _MEANINGS or (column == "exchange" and len(word(text)) <= _LONGEST_CODE):
        return False
    return spelling(column)(text) not in _MEANINGS[column]


def _meaning(meanings: dict[str, str], text: object) -> str:
    whole = word(text)
    stem = _NOISE.sub("", whole)
    return meanings.get(stem) or meanings.get(stem.removesuffix("s")) or whole
