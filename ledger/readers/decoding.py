"""From bytes in any encoding to UTF-8."""

import codecs
import re

import pyarrow as pa

from domain.errors import InputError

# UTF-32 goes first, because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
OR_NAME_IT = ", or name its encoding with --encoding"
# Patterns for the bytes of Windows-1252. Apostrophes, dashes and trade marks do join letters.
_ACCENTED = rb"\x8a\x8c\x8e\x9a\x9c\x9e\x9f\xc0-\xd6\xd8-\xf6\xf8-\xff"
_LETTER = rb"[A-Za-z%s]" % _ACCENTED
_SYMBOL = rb"[\x80\x83\x86-\x89\x98\xa1-\xa9\xac\xaf\xb1-\xb3\xb6\xb8\xb9\xbc-\xbf\xd7\xf7]"
_NOT_WESTERN = re.compile(
    b"|".join(
        (
            rb"[\x81\x8d\x8f\x90\x9d]",  # No character at all.
            rb"[\x80-\x9f\xa1-\xff]{4}",  # Other scripts are runs of high bytes.
            rb"%s(?<=%s.)%s*%s" % (_SYMBOL, _LETTER, _SYMBOL, _LETTER),
            rb"[%s](?<!%s.)[%s]{2,}(?!%s)" % (_ACCENTED, _LETTER, _ACCENTED, _LETTER),
        )
    )
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp932", "cp949", "gbk", "big5"]


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1:64:2]), ("utf-16-be", start[0:64:2])):
        if high_bytes.count(0) > len(high_bytes) * 0.7 and start[:64].strip(b"\0"):
            return encoding
    return None


def to_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str]:
    """The text as UTF-8 with no byte-order mark, and the encoding that it was in."""
    encoding = encoding or marked_encoding(data[:64])
    if encoding in (None, "utf-8") and (data.isascii() or _is_utf8(data)):
        return data.removeprefix(codecs.BOM_UTF8), "utf-8"
    encoding = encoding or _legacy_encoding(data, name)
    try:
        return data.decode(encoding).removeprefix("\ufeff").encode(), encoding
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}:{line}: this line is not {encoding} text. Type its accents again and save "
            f"the file as UTF-8{OR_NAME_IT}."
        ) from None


def _is_utf8(data: bytes) -> bool:
    """Arrow checks the bytes where they lie, and so spares a copy of a large file."""
    offsets = pa.array([0, len(data)], pa.int64()).buffers()[1]
    text = pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(data)])
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _legacy_encoding(data: bytes, name: str) -> str:
    """Windows-1252, unless the text would be nonsense in it."""
    nonsense = _NOT_WESTERN.search(data)
    # Accents in UTF-8 mean that the rest is UTF-8 too, and a stray byte is to blame.
    if re.search(rb"[A-Za-z]\xc3[\xa0-\xbf]|\xc3[\xa0-\xbf][a-z]|\xe2\x80[\x90-\xa6]", data):
        return "utf-8"
    if not nonsense:
        return "cp1252"
    from charset_normalizer import from_bytes

    sample = [line for line in data[nonsense.start() :][:50_000].splitlines() if not line.isascii()]
    guess = from_bytes(b"\n".join(sample), cp_isolation=_CODE_PAGES).best()
    line = data.count(b"\n", 0, nonsense.start()) + 1
    raise InputError(
        f"{name}:{line}: the text is neither UTF-8 nor Windows-1252. Save the file as UTF-8"
        f"{OR_NAME_IT}{f' (perhaps {guess.encoding})' if guess else ''}."
    )
