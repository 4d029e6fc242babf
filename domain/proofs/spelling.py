"""Numbers and bytes as heads and proofs spell them.

Each has exactly one spelling, so that no character of a proof can be changed unnoticed. Any other
is a `ValueError` that says what is wrong.
"""

import base64
import re

_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}")
_HASH_BYTES = 32


def encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()


def bytes_in(text: str, what: str) -> bytes:
    try:
        data = base64.b64decode(text, validate=True)
    except ValueError:
        data = b""
    if not data or encoded(data) != text:
        raise ValueError(f"{what} is not base64")
    return data


def hash_in(text: str, what: str) -> bytes:
    data = bytes_in(text, what)
    if len(data) != _HASH_BYTES:
        raise ValueError(f"{what} is not a SHA-256")
    return data


def number_in(text: str, what: str) -> int:
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{what} is not a number")
    return int(text)
