"""What is delivered as a file: the daily files, the fact sheet and the report."""

import io
import zipfile
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import Depends, Request, Response

from ledger.api.served import ServedLedger
from ledger.server.access.routing import opened_by
from ledger.server.access.visit import Visit
from ledger.server.apart import run_apart
from ledger.server.envelope import CONTENT_POLICY
from ledger.server.routes import parameters as p
from ledger.server.routes.analysis import Against
from ledger.server.routes.replies import reply
from ledger.server.routes.router import api_router
from ledger.server.routes.shapes import answers
from ledger.server.site import site_of

router = api_router("Documents")

_WITH_INLINE_STYLES = f"{CONTENT_POLICY}; style-src 'self' 'unsafe-inline'; img-src 'self' data:"
_ONE_PAGE = answers("One offline web page.", "text/html")


@router.get("/indices/{code}/files", responses=answers("The daily files.", "application/zip"))
def files(
    visit: Annotated[Visit, opened_by("files")],
    request: Request,
    code: p.Code,
    date: p.Date = None,
    known_at: p.KnownAt = None,
    columns: Annotated[list[str] | None, p.query("More attributes of the members.")] = None,
) -> Response:
    """Give the day's files for a fund that tracks the index, as a zip."""
    with _scratch_folder() as folder:
        visit.book.files(code, date, into=folder, known_at=known_at, columns=columns or ())
        return reply(request, _zipped(folder), "application/zip", "zip")


@router.get("/indices/{code}/factsheet", responses=_ONE_PAGE)
def factsheet(
    visit: Annotated[Visit, opened_by("factsheet")],
    request: Request,
    code: p.Code,
    against: Against = None,
    date: p.Date = None,
    variant: p.Variant = None,
    currency: p.Currency = None,
    known_at: p.KnownAt = None,
) -> Response:
    """Give the page that a provider hands to its clients."""
    with _scratch_folder() as folder:
        output = folder / "factsheet.html"
        visit.book.factsheet(
            code,
            output,
            against=against,
            date=date,
            variant=variant,
            currency=currency,
            known_at=known_at,
        )
        return _as_html(request, output.read_bytes())


async def _wait_for_other_reports(request: Request) -> AsyncIterator[None]:
    async with site_of(request).reports:
        yield


@router.get(
    "/indices/{code}/report",
    responses=_ONE_PAGE,
    dependencies=[Depends(_wait_for_other_reports, scope="function")],
)
def report(
    visit: Annotated[Visit, opened_by("report")],
    request: Request,
    code: p.Code,
    start: p.From = None,
    end: p.To = None,
    known_at: p.KnownAt = None,
) -> Response:
    """Give the page for an auditor or a committee. It verifies the ledger, and so is slow."""
    position = visit.book.go_back_to(known_at)
    code = visit.book.code_of(code)
    page, warnings = run_apart(_report, visit.site.settings.db, code, start, end, position)
    visit.warnings += warnings
    return _as_html(request, page)


def _report(
    db: str, code: str, start: str | None, end: str | None, position: int
) -> tuple[bytes, list[str]]:
    """This runs in a process of its own."""
    warnings: list[str] = []
    book = ServedLedger(db, on_warning=warnings.append)
    with _scratch_folder() as folder:
        output = folder / "report.html"
        verdict = book.report(code, output, start=start, end=end, known_at=position)
        if not verdict.ok:
            warnings.append(f"The ledger fails verification. {verdict.problem}")
        return output.read_bytes(), warnings


def _as_html(request: Request, page: bytes) -> Response:
    response = reply(request, page, "text/html", follows_the_clock=True)
    response.headers["Content-Security-Policy"] = _WITH_INLINE_STYLES
    return response


@contextmanager
def _scratch_folder() -> Iterator[Path]:
    with TemporaryDirectory(prefix="index-ledger-") as folder:
        yield Path(folder)


def _zipped(folder: Path) -> bytes:
    """No entry carries the time, so the same files give the same bytes."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        for file in sorted(folder.iterdir()):
            entry = zipfile.ZipInfo(file.name)
            entry.external_attr = 0o644 << 16
            writer.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)
    return archive.getvalue()
