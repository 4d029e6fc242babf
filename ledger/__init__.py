"""Index Ledger: an event-sourced ledger of equity index levels.

What this module exports, and the `index-ledger` command, are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from domain.errors import (
    CalculationError,
    InputError,
    LedgerError,
    LedgerWarning,
    NotFoundError,
    PolicyError,
    PublishedError,
    StoreError,
)
from ledger.version import VERSION

if TYPE_CHECKING:
    from ledger.book import Ledger

__version__ = VERSION
__all__ = [
    "CalculationError",
    "InputError",
    "Ledger",
    "LedgerError",
    "LedgerWarning",
    "NotFoundError",
    "PolicyError",
    "PublishedError",
    "StoreError",
    "__version__",
]

# Imported on first use, so that `index-ledger --help` does not wait for pandas.
_HOMES = {"Ledger": "ledger.book"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ledger' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
