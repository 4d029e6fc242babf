"""The `index-ledger` command. Each command parses, calls one `Ledger` method, and prints."""

from ledger.cli import audit, calculate, construct, correct, demo, govern, operate
from ledger.cli.frame import app

__all__ = ["app", "audit", "calculate", "construct", "correct", "demo", "govern", "main", "operate"]


def main() -> None:
    app(prog_name="index-ledger")
