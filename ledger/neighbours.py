"""Importing this checks that `domain` and `projections` are ours, and not a user's own files."""

from importlib.util import find_spec
from pathlib import Path


def _check(package: str) -> None:
    ours = Path(__file__).resolve().parents[1] / package / "__init__.py"
    found = find_spec(package)
    if found is None or found.origin is None:
        raise ImportError(f"Index Ledger's package `{package}` is missing. Install it again.")
    if Path(found.origin).resolve() != ours.resolve():
        raise ImportError(
            f"{found.origin} hides Index Ledger's own package `{package}`. "
            "Rename it, or move it out of the script's folder and off PYTHONPATH."
        )


_check("domain")
_check("projections")
