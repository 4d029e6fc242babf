"""The one `verify` that all the visitors and processes of a server share."""

import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from domain.errors import LedgerError
from ledger import clock
from ledger.book import Ledger
from ledger.progress import watched_by
from ledger.server.apart import run_apart
from ledger.server.settings import Settings
from ledger.server.shared import SharedFile
from projections.chain import stamp_text

_ENTRY = "verify"
_REPORT_SECONDS = 0.25
_SILENT_SECONDS = 60
"""A run that has not reported for so long has died with the process that started it."""


@dataclass(frozen=True)
class Verification:
    """How far the server's last `verify` has come."""

    state: Literal["idle", "running", "finished", "failed"] = "idle"
    """It is `finished` once there is a verdict, good or bad, and `failed` if there can be none."""
    doing: str | None = None
    """The step in hand, such as "Recalculating"."""
    progress: float = 0.0
    """The fraction of that step that is done."""
    started_by: str | None = None
    started_at: str | None = None
    finished_at: str | None = None
    verdict: dict[str, Any] | None = None
    """What `verify --format json` prints."""
    warnings: tuple[str, ...] = ()
    error: str | None = None
    """Why it failed."""


class Verifier:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._file = SharedFile(settings.folder / "verify.db")

    def latest(self) -> Verification:
        return _verification(self._file.get(_ENTRY))

    def start(self, actor: str) -> Verification:
        """Start a run, or join the one that is running."""
        with self._file.locked() as entries:
            latest = _verification(entries.get(_ENTRY))
            if latest.state == "running":
                return latest
            started = Verification("running", "Starting", started_by=actor, started_at=_now())
            entries.put(_ENTRY, _entry(started))
        threading.Thread(target=self._follow, args=(started,), daemon=True).start()
        return started

    def _follow(self, started: Verification) -> None:
        try:
            ended = run_apart(_verify, self._settings.db, self._file, started)
        except LedgerError as error:
            ended = replace(started, state="failed", doing=None, error=str(error))
        # The server may have stopped meanwhile, and taken its folder away.
        with suppress(Exception), self._file.locked() as entries:
            entries.put(_ENTRY, _entry(replace(ended, finished_at=_now())))


def _verify(db: str, file: SharedFile, started: Verification) -> Verification:
    """This runs in a process of its own, and reports its progress through the shared file."""
    latest = started
    ended = threading.Event()

    def watch(doing: str, done: float) -> None:
        nonlocal latest
        latest = replace(started, doing=doing, progress=done)

    def report() -> None:
        while not ended.wait(_REPORT_SECONDS):
            with file.locked() as entries:
                entries.put(_ENTRY, _entry(latest))

    reporter = threading.Thread(target=report)
    reporter.start()
    warnings: list[str] = []
    try:
        with watched_by(watch):
            verdict = Ledger(db, on_warning=warnings.append).verify()
    finally:
        ended.set()
        reporter.join()
    return replace(
        started,
        state="finished",
        doing=None,
        progress=1.0,
        verdict=asdict(verdict),
        warnings=tuple(warnings),
    )


def _entry(verification: Verification) -> dict[str, Any]:
    return {"reported": time.time(), "verification": asdict(verification)}


def _verification(entry: dict[str, Any] | None) -> Verification:
    if entry is None:
        return Verification()
    fields = entry["verification"]
    found = Verification(**fields | {"warnings": tuple(fields["warnings"])})
    if found.state == "running" and time.time() - entry["reported"] > _SILENT_SECONDS:
        return replace(found, state="failed", doing=None, error="It was stopped. Start it again.")
    return found


def _now() -> str:
    return stamp_text(clock.now())
