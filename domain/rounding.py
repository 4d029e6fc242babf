"""Rounding half away from zero, as the methodologies do."""

import numpy as np
from numpy.typing import ArrayLike

from domain.columns import Array

_EXACT_BELOW = 2.0**52


def rounded(values: ArrayLike, decimals: ArrayLike | None) -> Array:
    """Round to `decimals`, which may differ from value to value. None or NaN leaves a value be.

    The double nearest to 1.005 lies just under it. A value that close to a half counts as one,
    so that a figure rounds as it was written.
    """
    numbers = np.asarray(values, dtype=float)
    if decimals is None:
        return numbers
    scale = _powers_of_ten(np.asarray(decimals, dtype=float))
    scaled = np.abs(numbers) * scale
    whole = np.floor(scaled)
    up = scaled - whole >= 0.5 - np.minimum(2 * np.spacing(scaled), 0.01)
    return np.where(scaled < _EXACT_BELOW, np.copysign((whole + up) / scale, numbers), numbers)


_POWERS = np.array([*(float(10**exponent) for exponent in range(16)), np.nan])


def _powers_of_ten(exponents: Array) -> Array:
    """From a table, because `pow` need not give the same bits on every processor."""
    return _POWERS.take(np.where(np.isnan(exponents), -1, exponents).astype(int))
