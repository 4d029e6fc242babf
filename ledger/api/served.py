"""The ledger as one request to the server uses it."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any, Self

from domain.errors import PolicyError
from domain.warning import Listener
from ledger.api.methods import Methods
from ledger.arguments import Moment
from ledger.store.writing import Writing
from projections.reading import Reading


class MovedError(PolicyError):
    """The ledger is no longer as it was when a write was previewed."""


class ServedLedger(Methods):
    """It remembers what its answers reflect, and can hold a write to what was previewed.

    All the questions that are put to one of these are answered at the same position, however
    many commands others record meanwhile.
    """

    digest: str | None = None
    """Of the ledger as the last answer reflects it. A dry run reflects what it began from."""

    _last_position: int | None = None
    _expected: Collection[str] | None = None

    def afresh(self, on_warning: Listener) -> Self:
        """A copy for one request. The copies share the database's engine and its compiled SQL."""
        fresh = copy(self)
        fresh._on_warning = on_warning
        fresh.digest = None
        fresh._last_position = None
        fresh._expected = None
        return fresh

    @property
    def position(self) -> int | None:
        """The position that the last answer reflects."""
        return None if self.digest is None else int(self.digest.partition(":")[0])

    def go_back_to(self, known_at: Moment) -> int:
        """Answer every later question as known at a moment. Returns that moment's position."""
        with self._reading(known_at) as reading:
            self._last_position = reading.position
            return reading.position

    def expect(self, *digests: str) -> None:
        """Refuse the next write with `MovedError` unless the ledger has one of these digests."""
        self._expected = digests

    @contextmanager
    def _reading(self, known_at: Moment | None = None) -> Iterator[Reading]:
        with super()._reading(known_at) as reading:
            if self._last_position is None:
                self._last_position = reading.head.position
            if reading.position > self._last_position:
                reading = reading.at(self._last_position)
            is_at_head = reading.position == reading.head.position
            self.digest = reading.head.digest if is_at_head else reading.digest()
            yield reading

    @contextmanager
    def _writing(self, *arguments: Any, **options: Any) -> Iterator[Writing]:
        with super()._writing(*arguments, **options) as writing:
            self.digest = writing.head.digest
            if self._expected is not None and self.digest not in self._expected:
                raise MovedError(
                    f"The ledger has moved on to @{writing.head.position} since this was "
                    "previewed. Look at it again, and then send it again."
                )
            yield writing
        self._expected = None
        if writing.position > writing.start:
            self._last_position = writing.position
            self.go_back_to(writing.position)
