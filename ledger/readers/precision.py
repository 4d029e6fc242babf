"""How far a column's figures may lie from the truth because they were rounded."""

import re

import numpy as np

from ledger.readers.cells import Cells
from ledger.readers.numbers import Numbers
from ledger.readers.problems import Floats

_MOST_DECIMALS = 12
_MANY_FIGURES = 20
_SINGLE_PRECISION = 1.2e-7
"""Yahoo keeps 8443.39 in 32 bits, and writes it as 8443.389648."""


def rounding_of(cells: Cells, numbers: Numbers) -> float:
    """Half a unit of the last decimal that the column gives.

    A few round figures say little, so there `1000.00` counts as two decimals. Among many, zeros
    that pad every figure are no decimals.
    """
    values = np.unique(numbers.values[numbers.values > 0])
    if len(values) >= _MANY_FIGURES:
        decimals = _decimals_needed(values, _SINGLE_PRECISION)
    else:
        decimals = max(_decimals_needed(values, 1e-14), _decimals_written(cells, numbers))
    return 0.5 * 10.0**-decimals


def _decimals_needed(values: Floats, noise: float) -> int:
    for decimals in range(_MOST_DECIMALS):
        if (np.abs(values - values.round(decimals)) <= noise * values).all():
            return decimals
    return _MOST_DECIMALS


def _decimals_written(cells: Cells, numbers: Numbers) -> int:
    fraction = re.compile(rf"[{numbers.mark or '.'}](\d+)\D*$")
    found = filter(None, map(fraction.search, cells.distinct[1]))
    return max((len(match[1]) for match in found), default=0)
