"""An index's members, performance, notices, methodology and downloads."""

from typing import Annotated, Any

import pandas as pd
from fastapi import Request, Response

from ledger.server.access.routing import closed_router, opened_by
from ledger.server.access.visit import Visit
from ledger.server.console import drawing
from ledger.server.console.forms import Form
from ledger.server.console.page import Page, index_path
from ledger.server.console.pages.levels import PERIOD_LABELS, variant_on

router = closed_router()

_LARGEST = 15
_GROUP_BY = {"by": "Group by"}


@router.get("/indices/{code}/members")
def members(request: Request, visit: Annotated[Visit, opened_by("state")], code: str) -> Response:
    page = Page(request, visit)
    index = page.profile(code)
    view = page["view"] or "official"
    values: dict[str, Any] = {"date": None, "members": None, "groups": None}
    with page.field("date", {"date": "At the close of"}):
        date = page["date"] or _last_day(page, index.code, view)
        state = page.book.state(index.code, date, view=view)
        found = state[state["security"].str.contains(page["q"], case=False, regex=False)]
        listed = page.screenful(found.sort_values("weight", ascending=False, kind="stable"))
        bars = drawing.bars_from_zero(listed.items.to_dict("records"), "weight")
        values |= {"date": date, "members": listed, "bars": bars, "count": len(state)}
    if page["by"] and values["members"] and visit.may("weights"):
        with page.field("by", _GROUP_BY):
            weights = page.book.weights(index.code, date, date, by=page["by"], view=view)
            largest = weights.sort_values("weight", ascending=False, kind="stable")[:100]
            values["groups"] = drawing.bars_from_zero(largest.to_dict("records"), "weight")
    return page.show("index/members.html", index=index, view=view, **values)


def _last_day(page: Page, code: str, view: str) -> str | None:
    with page.own_warnings():
        published = page.profile(code).published_through
        start = None if page.only is not None or view == "original" else published
        levels = page.book.levels(code, start, view=view)
    return None if levels.empty else f"{levels.index[-1]:%Y-%m-%d}"


@router.get("/indices/{code}/performance")
def performance(
    request: Request, visit: Annotated[Visit, opened_by("performance")], code: str
) -> Response:
    page = Page(request, visit)
    index = page.profile(code)
    variant = variant_on(page, index)
    view = page["view"] or "official"
    options: dict[str, Any] = {"variant": variant, "view": view}
    values: dict[str, Any] = {"returns": None, "attribution": None}
    against = None
    with page.field("against"):
        against = page.profile(page["against"]).code if page["against"] else None
    with page.section("returns"):
        interval = page["interval"] or None
        returns = page.book.performance(index.code, by=interval, against=against, **options)
        values["returns"] = returns[::-1] if interval else returns
    if values["returns"] is not None:
        with page.field("attribution", PERIOD_LABELS | _GROUP_BY):
            start = page["from"] or _month_before(page["to"], returns)
            by = page["by"] or None
            found = page.book.attribution(index.code, start, page["to"] or None, by=by, **options)
            bars = drawing.bars_from_zero(_both_ends(found).to_dict("records"), "points")
            values |= {"attribution": found, "bars": bars}
    return page.show("index/performance.html", index=index, variant=variant, view=view, **values)


def _month_before(end: str, returns: pd.DataFrame) -> pd.Timestamp | None:
    """Attribution replays its whole period, so unless one is asked for it takes the last month."""
    return None if end else pd.Timestamp(returns["end"].max()) - pd.DateOffset(months=1, days=-1)


def _both_ends(attribution: pd.DataFrame) -> pd.DataFrame:
    ranked = attribution.sort_values("points", ascending=False, kind="stable")
    is_long = len(ranked) > 2 * _LARGEST
    return pd.concat([ranked[:_LARGEST], ranked[-_LARGEST:]]) if is_long else ranked


@router.get("/indices/{code}/notices")
def notices(request: Request, visit: Annotated[Visit, opened_by("notices")], code: str) -> Response:
    return _notices(Page(request, visit), code, given=False)


@router.post("/indices/{code}/notices")
def give_notice(
    request: Request, visit: Annotated[Visit, opened_by("notice")], code: str, form: Form
) -> Response:
    page = Page(request, visit, form)
    page.path = index_path(code, "/notices")
    with page.field("text"):
        page.book.notice(code, form["text"])
        del page.typed["text"]
    return _notices(page, code, given=not page.problems)


def _notices(page: Page, code: str, given: bool) -> Response:
    index = page.profile(code)
    listed = page.screenful(page.book.notices(index.code)[::-1], 20)
    return page.show("index/notices.html", index=index, notices=listed, given=given)


@router.get("/indices/{code}/methodology")
def methodology(
    request: Request, visit: Annotated[Visit, opened_by("definition")], code: str
) -> Response:
    page = Page(request, visit)
    index = page.profile(code)
    definition = None
    with page.field("date", {"date": "In force on"}):
        definition = page.book.definition(index.code, page["date"] or None).to_dict()
    return page.show("index/methodology.html", index=index, definition=definition)


@router.get("/indices/{code}/downloads")
def downloads(
    request: Request, visit: Annotated[Visit, opened_by("levels")], code: str
) -> Response:
    page = Page(request, visit)
    return page.show("index/downloads.html", index=page.profile(code))
