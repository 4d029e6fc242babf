"""The times of ticks, as written: an offset from UTC is applied only when a zone is named."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ledger.readers.cells import SPACES, Cells, coded
from ledger.readers.dates import Dates, in_zone, parse_dates
from ledger.readers.problems import Problems, quoted
from ledger.readers.stamps import unix_moment

_TIME = (
    r"^(?:(?P<day>.*?[^,]),?[T ]+)??(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r" ?(?P<half>[AaPp][Mm])? ?(?:Z|UTC|GMT|[A-Z]{1,3}T)?(?:[+-]\d\d(?::?\d\d)?)?$"
)
_OFFSET = r"(Z|[+-]\d\d:\d\d)$"
_SERIAL = r"^\d{5}[.,]\d+$"
_NO_DAY = "1970-01-01"
_ISO_LENGTH = len("2024-01-31 09:30")


def parse_times(cells: Cells, order: str | None, problems: Problems, zone: str | None) -> Dates:
    if zone:
        codes, texts = cells.distinct
        cells = coded(codes, [in_zone(text, zone, order=order or "dmy") for text in texts])
    text = pc.utf8_trim(cells.strings.fill_null(""), SPACES).combine_chunks()
    if (times := _iso(text)) is None and (times := _serial(text)) is None:
        return _spelled(text, cells, order, problems)
    return times


def _serial(text: pa.Array) -> Dates | None:
    """A spreadsheet's days since 1899, which hold a time to about a millisecond."""
    if not (len(text) and re.match(_SERIAL, text[0].as_py())):
        return None
    if not pc.all(pc.match_substring_regex(text, _SERIAL)).as_py():
        return None
    days = np.asarray(pc.replace_substring(text, ",", ".").cast(pa.float64()))
    moments = np.datetime64("1899-12-30") + np.round(days * 86_400_000).astype("timedelta64[ms]")
    return np.asarray(moments.astype("datetime64[ns]"))


def _iso(text: pa.Array) -> Dates | None:
    """Times in ISO form need no look at each spelling."""
    if len(text) and text[0].as_py()[2:3] == ":":
        text = pc.binary_join_element_wise(_NO_DAY, text, " ")
    if len(text) and re.search(_OFFSET, text[0].as_py()):
        text = pc.replace_substring_regex(text, _OFFSET, "")
    if (pc.min(pc.binary_length(text)).as_py() or 0) < _ISO_LENGTH:
        return None
    try:
        return np.asarray(text.cast(pa.timestamp("ns")))
    except pa.ArrowInvalid:
        return None


def _spelled(text: pa.Array, cells: Cells, order: str | None, problems: Problems) -> Dates:
    encoded = pc.dictionary_encode(text)
    codes = encoded.indices.to_numpy()
    found = pc.extract_regex(encoded.dictionary, _TIME)
    parts = {f.name: a.fill_null("") for f, a in zip(found.type, found.flatten(), strict=True)}
    day = pc.dictionary_encode(pc.if_else(pc.equal(parts["day"], ""), _NO_DAY, parts["day"]))
    days = parse_dates(Cells(pa.chunked_array([day.take(codes)])), "time", order, problems)
    problems.add(
        np.asarray(found.is_null())[codes] | np.isnat(days),
        lambda row: (
            f"time {quoted(cells[row])} is not a time. Write it like 09:30:15"
            + (", or give --timezone for Unix times." if unix_moment(cells[row]) else ".")
        ),
    )
    hour = _whole(parts["hour"])
    half = pc.utf8_lower(parts["half"])
    hour = np.where(pc.equal(half, ""), hour, hour % 12 + 12 * np.asarray(pc.equal(half, "pm")))
    seconds = (hour * 60 + _whole(parts["minute"])) * 60 + _whole(parts["second"])
    clock = seconds * 10**9 + _whole(pc.utf8_rpad(parts["fraction"], 9, "0"))
    days = np.where(problems.bad, np.datetime64("NaT", "s"), days)
    return np.asarray(days.astype("datetime64[ns]") + clock.astype("timedelta64[ns]")[codes])


def _whole(digits: pa.Array) -> np.ndarray:
    return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.int64()))
