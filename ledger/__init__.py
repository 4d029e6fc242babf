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
    from ledger.audit.verifying import Verdict
    from ledger.book import Ledger
    from ledger.corrections.outcome import Correction

__version__ = VERSION
__all__ = [
    "CalculationError",
    "Correction",
    "InputError",
    "Ledger",
    "LedgerError",
    "LedgerWarning",
    "NotFoundError",
    "PolicyError",
    "PublishedError",
    "StoreError",
    "Verdict",
    "__version__",
]

# Imported on first use, so that `index-ledger --help` does not wait for pandas.
_HOMES = {
    "Correction": "ledger.corrections.outcome",
    "Ledger": "ledger.book",
    "Verdict": "ledger.audit.verifying",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ledger' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
