"""One correction: what it does, who stands behind it, and its approval or rejection."""

from typing import Annotated, Any

import pandas as pd
from fastapi import Request, Response

from domain.events import CorrectionProposed
from ledger.api import browsing
from ledger.server.access.routing import closed_router, opened_by
from ledger.server.access.visit import Visit
from ledger.server.console.assessment import Assessment
from ledger.server.console.forms import Form
from ledger.server.console.page import Page
from projections.answers.excerpts import CorrectionFile

router = closed_router()


@router.get("/corrections/{id}")
def correction(
    request: Request, visit: Annotated[Visit, opened_by("corrections")], id: str
) -> Response:
    return show_correction(Page(request, visit), id)


@router.post("/corrections/{id}/approve")
def approve(
    request: Request, visit: Annotated[Visit, opened_by("approve")], id: str, form: Form
) -> Response:
    page = Page(request, visit, form)
    with page.field("approve"):
        page.book.expect(form["previewed"])
        page.book.approve(id)
    return show_correction(page, id, done=None if page.problems else "approved")


@router.post("/corrections/{id}/reject")
def reject(
    request: Request, visit: Annotated[Visit, opened_by("reject")], id: str, form: Form
) -> Response:
    page = Page(request, visit, form)
    with page.field("reject"):
        page.book.reject(id, reason=form["reason"] or None)
    return show_correction(page, id, done=None if page.problems else "rejected")


def show_correction(page: Page, id: str, done: str | None = None) -> Response:
    """`done` is what this request has just done to it."""
    if page.problems and not page.is_past:
        page.book = page.now(page.visit.warnings.append)
    file = browsing.correction(page.book, id)
    event = file.assessed
    page.path = f"/corrections/{event.id}"
    register = page.book.corrections()
    (entry,) = register[register["id"] == event.id].to_dict("records")
    notices = page.book.notices()
    told = notices.loc[notices["correction"] == event.id, "text"]
    assessment = Assessment.stored(event, told.iloc[-1] if len(told) else None)
    values: dict[str, Any] = {"assessment": assessment, "previewed": None, "restated": None}
    if entry["status"] == "proposed" and page.visit.may("approve") and not page.is_past:
        with page.section("assessment"):
            values["assessment"] = Assessment.fresh(page.book.approve(event.id, dry_run=True))
            values["previewed"] = page.book.digest
    if event.restates and not isinstance(event, CorrectionProposed) and assessment.indices:
        with page.section("restated"), page.own_warnings():
            values["restated"] = _restated(page, file, assessment.indices[0])
    return page.show("correction.html", file=file, entry=entry, done=done, **values)


def _restated(page: Page, file: CorrectionFile, code: str) -> dict[str, Any]:
    changes: pd.DataFrame = page.book.diff(code, [file.before, file.after])
    return {"index": page.profile(code), "changes": changes[::-1]}
