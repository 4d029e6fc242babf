"""Index Ledger: an event-sourced ledger of equity index levels.

What this module exports, and the `index-ledger` command, are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ledger import neighbours  # noqa: F401 - it must run before `domain` is imported

# isort: split
from domain.errors import (
    CalculationError,
    InputError,
    LedgerError,
    LedgerWarning,
    NotFoundError,
    PolicyError,
    PublishedError,
    RoleError,
    StoreError,
)
from ledger.version import VERSION

if TYPE_CHECKING:
    from ledger.book import Ledger
    from ledger.commands.correct.outcome import Correction
    from ledger.commands.prove.checking import Proved
    from ledger.commands.verify.verdict import Verdict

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
    "Proved",
    "PublishedError",
    "RoleError",
    "StoreError",
    "Verdict",
    "__version__",
]

# Imported on first use, so that `index-ledger --help` does not wait for pandas.
_HOMES = {
    "Correction": "ledger.commands.correct.outcome",
    "Ledger": "ledger.book",
    "Proved": "ledger.commands.prove.checking",
    "Verdict": "ledger.commands.verify.verdict",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ledger' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
