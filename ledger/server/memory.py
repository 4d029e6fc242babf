"""Answers that are asked for again and again, kept for as long as the ledger stands still."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from ledger.server.settings import MEGABYTE

_MOST_BYTES = 64 * MEGABYTE
_MOST_ANSWERS = 4_096


@dataclass
class _Answer:
    lock: threading.Lock = field(default_factory=threading.Lock)
    content: bytes | None = None
    warnings: tuple[str, ...] = ()


class AnswerMemory:
    """A key holds the ledger's digest, so nothing here can go stale. The least used are dropped."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._answers: OrderedDict[Hashable, _Answer] = OrderedDict()

    def recall(self, key: Hashable, work: Callable[[], bytes], warnings: list[str]) -> bytes:
        """What `work` gives. The `warnings` that it added the first time are added again."""
        with self._lock:
            answer = self._answers.setdefault(key, _Answer())
            self._answers.move_to_end(key)
        # After a publication everyone asks at once. One of them works, and the others wait.
        with answer.lock:
            if answer.content is not None:
                warnings.extend(answer.warnings)
                return answer.content
            earlier = len(warnings)
            try:
                answer.content = work()
                answer.warnings = tuple(warnings[earlier:])
                return answer.content
            finally:
                self._make_room()

    def _make_room(self) -> None:
        with self._lock:
            size = sum(len(each.content or b"") for each in self._answers.values())
            while size > _MOST_BYTES or len(self._answers) > _MOST_ANSWERS:
                _, oldest = self._answers.popitem(last=False)
                size -= len(oldest.content or b"")
