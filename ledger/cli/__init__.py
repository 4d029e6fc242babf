"""The `index-ledger` command. Each command parses, calls one `Ledger` method, and prints."""

import gc

from ledger.cli import audit, calculate, construct, correct, demo, govern, operate
from ledger.cli.frame import app

__all__ = ["app", "audit", "calculate", "construct", "correct", "demo", "govern", "main", "operate"]


def main() -> None:
    # Importing the libraries makes many objects and no garbage, so look for it less often.
    gc.set_threshold(100_000)
    app(prog_name="index-ledger")
