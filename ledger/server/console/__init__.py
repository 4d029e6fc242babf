"""The web console. Each module of `pages` asks the ledger, and each template shows the answer."""

from ledger.server.access.routing import closed_router
from ledger.server.console.pages import (
    audit,
    close,
    correct,
    correction,
    day,
    index,
    levels,
    today,
)
from ledger.server.console.pages.entrance import error_page, open_router, sign_in_page

__all__ = ["error_page", "open_router", "router", "sign_in_page"]

router = closed_router()
for _module in (today, levels, index, day, close, correct, correction, audit):
    router.routes.extend(_module.router.routes)
