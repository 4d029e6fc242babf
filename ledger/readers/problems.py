"""Bad rows, gathered so that one message can list them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from domain.errors import InputError

Mask = NDArray[np.bool_]
Integers = NDArray[np.integer]
Floats = NDArray[np.float64]

FAILED = "\ue000"
"""Put before the text of a workbook's cell that has an error or was never calculated."""

_LISTED = 50


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and with control codes spelled out."""
    text = text.removeprefix(FAILED)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def figure(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value) + 0.0).removesuffix(".0")


class Problems:
    """What is wrong with the rows of one table. A row is blamed once, for its first fault."""

    def __init__(self, name: str, lines: Integers, streaming: bool = False) -> None:
        self.name = name
        self.lines = lines
        self.bad: Mask = np.zeros(len(lines), dtype=bool)
        self._streaming = streaming
        self._listed = None if streaming else _LISTED
        self._messages: set[tuple[int, str]] = set()

    def add(self, rows: Mask, cause: str | Callable[[int], str]) -> None:
        if not rows.any():
            return
        for row in np.flatnonzero(rows & ~self.bad)[: self._listed].tolist():
            message = cause if isinstance(cause, str) else cause(row)
            self._messages.add((int(self.lines[row]), message))
        self.bad |= rows

    def doubt(self, rows: Mask, cause: Callable[[int], str]) -> None:
        """One option settles a whole column, so a table is asked once. A stream must go on."""
        if self._streaming:
            self.add(rows, cause)
        elif rows.any():
            row = int(rows.argmax())
            raise InputError(f"{self.name}:{self.lines[row]}: {cause(row)}")

    def messages(self) -> list[str]:
        return [f"{self.name}:{line}: {cause}" for line, cause in self._first()]

    def refuse_any(self) -> None:
        if not self._messages:
            return
        more = len(np.unique(self.lines[self.bad])) - len({line for line, _ in self._first()})
        rest = [f"{self.name}: {more:,} more bad rows are not listed."] if more else []
        raise InputError("\n".join(self.messages() + rest))

    def _first(self) -> list[tuple[int, str]]:
        return sorted(self._messages)[: self._listed]
