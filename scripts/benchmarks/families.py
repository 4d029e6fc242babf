"""Two large families on one market of 10,000 securities: nested slices, and small indices."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.market import CODE, Market
from ledger import Ledger

EVENINGS = 5
MARKET = Market(10_000, 5 + EVENINGS, rich=True)

_PLACES = np.arange(MARKET.securities)
_COUNTRY = _PLACES % 50
ATTRIBUTES = pd.DataFrame(
    {
        "security": MARKET.names,
        "market": [f"M{n}" for n in _COUNTRY],
        "region": [f"R{n % 5}" for n in _COUNTRY],
        "segment": np.array(["large", "mid", "small"])[_PLACES // 50 % 3],
        "sector": [f"S{n}" for n in _PLACES // 150 % 10],
    }
)


def _wheres() -> Iterator[dict[str, Any]]:
    """The world, 5 regions and 50 countries, each in 5 sizes, each in all or one of 10 sectors."""
    places = [{name: each} for name in ("region", "market") for each in ATTRIBUTES[name].unique()]
    sizes = [{"segment": each} for each in ("large", "mid", "small", ["large", "mid"])]
    sectors = [{"sector": each} for each in ATTRIBUTES["sector"].unique()]
    for place, size, sector in product([{}, *places], [{}, *sizes], [{}, *sectors]):
        if where := place | size | sector:
            yield where


def nested(path: Path) -> tuple[Ledger, str, Any]:
    """A ledger of 3,079 slices, with the code and the members of the last."""
    book = MARKET.ledger(path, but_last=EVENINGS)
    book.record(CODE, securities=ATTRIBUTES)
    for number, where in enumerate(_wheres()):
        construction = {"rulebook": "slice", "parents": [CODE], "where": where}
        code = book.create(MARKET.definition(f"N{number:04d}") | {"construction": construction})
    meets = [ATTRIBUTES[name].isin(np.atleast_1d(wanted)) for name, wanted in where.items()]
    return book, code, np.flatnonzero(np.all(meets, axis=0))


def flat(path: Path) -> tuple[Ledger, str, Any]:
    """A ledger of 5,000 indices of 100 members, with the code and the members of the last."""
    book = MARKET.ledger(path, but_last=EVENINGS)
    *_, (code, members) = MARKET.family(book, 5000)
    return book, code, members
