"""The many ways in which data vendors spell a security's type, status, exchange and holders."""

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
# Each line is a country's exchanges. Each has its ISO 10383 code, then its names and Bloomberg's
# codes. `Euronext` before a name, or `SE` or `stock exchange` after it, makes no difference.
_EXCHANGES = """
AE: xads, abu dhabi, dh; xdfm, dubai financial market, db; difx, nasdaq dubai, du
AR: xbue, buenos aires
AT: xwbo, vienna, av; wbah
AU: xasx, asx, australian, at
BE: xbru, brussels, bb
BH: xbah, bahrain
BR: bvmf, b3, bovespa, sao paulo, bs
CA: xtse, tsx, toronto, ct; xtsx
CH: xswx, six, six swiss, se, xw; xvtx
CL: xsgo, santiago, cc
CN: xshg, shanghai, cg; xshe, shenzhen, cs; xssc, c1; xsec, c2
CO: xbog, cx
CZ: xpra, prague, ck
DE: xetr, xetra, gy, ge, gq; xfra, frankfurt, gf
DK: xcse, copenhagen, dc
EG: xcai, cairo, ec
ES: xmad, madrid, sibe, sq; xmce; bmex
FI: xhel, helsinki, fh
FR: xpar, paris, fp
GB: xlon, lse, london, ln, li
GR: xath, athens, ga; asex
HK: xhkg, hkex, sehk, hong kong, hk
HU: xbud, budapest, hb
ID: xidx, indonesia, ij
IE: xdub, dublin, irish, id; xmsm
IL: xtae, tase, tel aviv, it
IN: xbom, bombay, ib; xnse, nse, is
IT: xmil, milan, borsa italiana, im; mtaa
JP: xtks, tokyo, jt; xjas, jasdaq; xjpx
KR: xkrx, krx, kospi, korea, kp; xkos, kosdaq, kq
KW: xkuw, kuwait, kk
LU: xlux
MA: xcas, casablanca
MX: xmex, mexico, mm, mf
MY: xkls, bursa malaysia, mk
NL: xams, amsterdam, na
NO: xosl, oslo, oslo bors, no
NZ: xnze, nzx, new zealand, nz
OM: xmus, muscat
PE: xlim, lima, pe
PH: xphs, philippines, pm
PK: xkar, karachi, pk
PL: xwar, warsaw, pw
PT: xlis, lisbon, pl
QA: dsmd, qatar, qd
RU: misx, moex, moscow, rx, rp, rn; xmos
SA: xsau, tadawul, ab
SE: xsto, stockholm, ss; fnse, sf
SG: xses, sgx, singapore, sp
TH: xbkk, thailand, tb
TR: xist, istanbul, borsa istanbul, ti
TW: xtai, twse, taiwan, tt; roco
US: xnys, nyse, new york, un; xase, nyse american, ua; arcx, nyse arca, up; iexg, vf; bats, uf
US: xnas, nasdaq; xngs, uw; xnms, uq; xncm, ur; otcm; pinx; ootc
VN: xstc, ho chi minh city
ZA: xjse, jse, johannesburg, sj
"""
_TIERS = {"xngs": "xnas", "xnms": "xnas", "xncm": "xnas"}
"""Tiers of an exchange, which rules tell apart and which are open on the same days."""
# A plural, or a remark in brackets, makes no difference.
_HOLDERS = """
corporation, corporation not actively managing money
esop, employee stock ownership plan
employee benefit trust, esot, quest
trust, trust/family trust
venture capital, venture capital company
investment advisor, investment adviser
uk share registry, reg
"""
_NOISE = re.compile(r"^(euronext|nasdaq omx) | (shares?|stocks?|se|(stock )?exchange)$")
_LONGEST_CODE = 4


def _meanings(text: str) -> dict[str, str]:
    groups = [group.strip().split(", ") for group in re.split("[;\n]", text.strip())]
    return {spelling: group[0] for group in groups for spelling in group}


_EXCHANGES_BY_COUNTRY = [line.split(": ") for line in _EXCHANGES.strip().splitlines()]
_COUNTRY_OF_EXCHANGE = {
    code: country
    for country, exchanges in _EXCHANGES_BY_COUNTRY
    for code in _meanings(exchanges).values()
}
_HOLDER_TYPES = _meanings(_HOLDERS)
_MEANINGS = {
    "security_type": _meanings(_TYPES),
    "share_type": _meanings(_TYPES),
    "status": _meanings(_STATUSES),
    "exchange": _meanings("\n".join(exchanges for _, exchanges in _EXCHANGES_BY_COUNTRY)),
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


def country_of_exchange(text: object) -> str | None:
    return _COUNTRY_OF_EXCHANGE.get(spelling("exchange")(text))


def venue(text: object) -> str:
    """The exchange whose trading days a line keeps."""
    exchange = spelling("exchange")(text)
    return _TIERS.get(exchange, exchange)


def holder_type(text: str) -> str:
    """What makes two types of holder equal: `Holding companies` is `holding company`."""
    bare = re.sub(r"\(.*?\)|['\u2019]s\b", "", text)
    singular = re.sub(r"s\b", "", re.sub(r"ies\b", "y", word(bare)))
    return _HOLDER_TYPES.get(singular, singular)


def _meaning(meanings: dict[str, str], text: object) -> str:
    whole = word(text)
    stem = _NOISE.sub("", whole)
    return meanings.get(stem) or meanings.get(stem.removesuffix("s")) or whole
