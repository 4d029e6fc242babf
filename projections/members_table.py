"""The members of any number of lanes, as a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.definition import VARIANTS
from projections.figures import DIVISORS
from projections.replay.group import Group

COLUMNS = (
    *("security", "close", "currency", "fx", "index_shares", "market_value", "weight"),
    *DIVISORS,
)


def members_of(group: Group, places: Sequence[int]) -> pd.DataFrame:
    """The members of some lanes as the group stands, at an open or a close, by identifier.

    The last column, `index`, has the code of each row's lane.
    """
    lanes = group.lanes
    market = group.market
    rates = lanes.rates()
    all_values = lanes.worth(market.close, rates)
    totals = np.ones(len(lanes))
    for place in places:
        totals[place] = all_values[lanes.holdings.span(place)].sum() or 1.0
    rows = np.flatnonzero(np.isin(lanes.holdings.lane, places))
    held = lanes.holdings[rows]
    quoted = market.currency[held.security]
    table = {
        "security": _texts(group.journal.roster, held.security),
        "close": market.close[held.security] * held.basis,
        "currency": _texts(market.currencies, quoted),
        "fx": rates[lanes.rules.currency[held.lane], quoted],
        "index_shares": held.shares,
        "market_value": all_values[rows],
        "weight": all_values[rows] / totals[held.lane],
    }
    for column, (name, variant) in enumerate(zip(DIVISORS, VARIANTS, strict=True)):
        is_defined = np.array([variant in each.variants for each in lanes.rules.definitions])
        table[name] = np.where(is_defined, lanes.divisors[:, column], np.nan)[held.lane]
    table["index"] = _texts([lane.code for lane in lanes.keys], held.lane)
    return pd.DataFrame(table)


def _texts(texts: Sequence[str], places: Array) -> Any:
    return pd.array(np.array(texts, dtype=object)[places], dtype="str")
