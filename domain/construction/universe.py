"""What a review may look at: the market at the close of the selection date, and nothing later."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from domain.construction.columns import Mask, Numbers
from domain.days import BEGINNING, Day

OWN_IDENTITY = ("name", "isin", "company")
"""A spin-off's child is a new company, so it does not inherit these."""


@dataclass(frozen=True)
class Trades:
    """Recent trading: a row for each date, oldest first, and a column for each security."""

    days: NDArray[np.int64]
    quoted: Mask
    """Whether a close was recorded."""
    volume: Numbers
    """In today's shares. NaN where none was given."""
    value: Numbers
    """Volume x VWAP, else x close, in the review's currency."""
    first_close: NDArray[np.int64]
    """The date of each security's first close. If that is before these days, any earlier date."""


@dataclass(frozen=True)
class Universe:
    securities: pd.DataFrame
    """Every active security, by identifier: `close`, `shares`, the floats and the attributes."""
    trades: Callable[[Day], Trades]
    """From a date on. Its columns are in the order of `securities`."""
    history: Callable[[str], pd.DataFrame]
    """Each value that an attribute has had: `day` and `value` by identifier, oldest first."""


@dataclass(frozen=True)
class Memory:
    """What one review leaves for the next."""

    figures: Mapping[str, float] = field(default_factory=dict)
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By column, then by security."""


@dataclass(frozen=True)
class Adopted:
    """Another index's review, whose classification this one takes. Its labels are the memory."""

    name: str
    reasons: Mapping[str, str]
    """Why it left out each candidate that it gave no class."""
    removed: frozenset[str] = frozenset()
    """Those that have since left the family."""


@dataclass(frozen=True)
class Relatives:
    """The indices that share one classification, the one under review among them."""

    members: frozenset[str]
    """Those that their last review classified, or that any of them holds."""
    segments: Mapping[str, frozenset[str]]
    """For each security that they hold, the size segments that its holders keep."""
    alone: bool = False
    """Whether the index under review is the only one."""
    within: frozenset[str] | None = None
    """The members of its parents, if those are relatives too."""
    adopted: Adopted | None = None


@dataclass(frozen=True)
class Sitting:
    """One review of one index, before any rule has run."""

    universe: Universe
    kind: str
    selection: Day
    effective: Day
    members: frozenset[str] = frozenset()
    parent_shares: Mapping[str, float] | None = None
    """The candidates and their index shares. None makes every active security a candidate."""
    parent_floats: Mapping[str, float] = field(default_factory=dict)
    """The free floats that the parents assume."""
    first: bool = False
    """Whether this review starts the index."""
    last_selection: Day = BEGINNING
    """The selection date of the last full review."""
    last_rebalance: Day | None = None
    removed: Mapping[str, Sequence[Day]] = field(default_factory=dict)
    """The recent days on which each security was removed between reviews."""
    memory: Memory = field(default_factory=Memory)
    at_snapshot: frozenset[str] | None = None
    """The parents' members on the selection date, if candidates must be among those too."""
    relatives: Relatives | None = None
    remarks: tuple[str, ...] = ()


def investable(securities: pd.DataFrame, assumed_float: ArrayLike = np.nan) -> Numbers:
    """The fraction of each security's shares that an index holds."""
    free, limit = securities[["free_float", "foreign_limit"]].to_numpy(dtype=float).T
    return np.asarray(np.fmin(np.fmin(np.where(np.isnan(free), assumed_float, free), limit), 1.0))
