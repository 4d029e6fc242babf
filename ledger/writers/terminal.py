"""Standard output, and text that is safe to put on it."""

import io
import re
import sys

# Control codes, lone surrogates, and the marks that reorder or break a line.
_UNSAFE = re.compile("[\0-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    """Text with its control codes spelled out, so that a terminal shows them. Lines stay lines."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def emit(text: str, *, data: bool = False) -> None:
    """Write to standard output. Data that is piped is UTF-8, whatever the locale."""
    stream = sys.stdout
    if stream.isatty():
        text = plain(text) if data else text
    elif data and isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding="utf-8")
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()
