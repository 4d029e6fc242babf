"""Ctrl-C, SIGTERM and a lost terminal all unwind the command, so that it clears up after itself."""

import signal
import sys
import threading
import time
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")
_GRACE_SECONDS = 2.0
"""`timeout` signals twice at once, and the second must not cut the clearing up short."""

_received: list[int] = []
"""The signals that have come, in order."""


def status() -> int:
    """The exit status of an interrupted command, as shells give it: 128 and the signal's number."""
    return 128 + (_received[0] if _received else signal.SIGINT)


def has_come() -> bool:
    return bool(_received)


class _Interrupter:
    def __init__(self) -> None:
        self._quiet_until = 0.0

    def interrupt(self, number: int, _frame: object) -> None:
        _received.append(number)
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _GRACE_SECONDS
            raise KeyboardInterrupt

    def interrupt_again(self, lost: Any) -> None:
        """An exception within a finalizer is only printed, and the command would go on."""
        if not isinstance(lost.exc_value, KeyboardInterrupt) or not _received:
            sys.__unraisablehook__(lost)
            return
        self._quiet_until = 0.0
        threading.Timer(0.01, interrupt_main, [_received[0]]).start()


@contextmanager
def as_interrupts() -> Iterator[None]:
    """Raise KeyboardInterrupt for each of these signals, unless it is ignored, as under nohup."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    interrupter = _Interrupter()
    sys.unraisablehook = interrupter.interrupt_again
    for number in heeded:
        signal.signal(number, interrupter.interrupt)
    try:
        yield
    finally:
        # The outcome is settled, and a signal while Python shuts down would only misreport it.
        for number in heeded:
            signal.signal(number, signal.SIG_IGN)
