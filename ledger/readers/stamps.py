"""Stamps that fix a moment, and the time of day that it is in a time zone."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX = re.compile(r"([1-9][0-9]{8,18})(?:\.([0-9]{1,6})[0-9]*)?")
_WITH_OFFSET = re.compile(
    r"(.*[0-9]:[0-9]{2}(?:[.,][0-9]+)?(?: ?[AP]M)?) ?(?:Z|UTC|GMT|(?:UTC|GMT)?([+-][0-9:]{2,5}))",
    re.IGNORECASE,
)


def unix_moment(text: str) -> datetime | None:
    """Seconds since 1970, or thousandths, millionths or billionths of them, by their length."""
    if not (match := _UNIX.fullmatch(text)):
        return None
    fraction_digits = 3 * ((len(match[1]) - 8) // 3)
    microseconds = int(match[1] + (match[2] or "").ljust(6, "0")) // 10**fraction_digits
    return _EPOCH + timedelta(microseconds=microseconds)


def split_offset(text: str) -> tuple[str, timedelta] | None:
    """A stamp's date and time as written, and how far they are ahead of UTC."""
    if not (match := _WITH_OFFSET.fullmatch(text)):
        return None
    offset = match[2] or "+00"
    digits = offset[1:].replace(":", "").ljust(4, "0")
    ahead = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return match[1], -ahead if offset[0] == "-" else ahead


def clock_in(text: str) -> timedelta:
    """The time of day in a text that has one."""
    match = re.search(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?$", text.lower())
    if match is None:
        return timedelta()
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + 12 * (match[4] == "pm")
    seconds = float((match[3] or "0").replace(",", "."))
    return timedelta(hours=hours, minutes=int(match[2]), seconds=seconds)


def local(moment: datetime, zone: str) -> datetime:
    return moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None)
