"""Refusals as HTTP states them: a status, and a problem document (RFC 9457)."""

import json
from collections.abc import Mapping
from http import HTTPStatus

from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from domain.errors import (
    LedgerError,
    NotFoundError,
    PolicyError,
    PublishedError,
    RoleError,
    StoreError,
)
from ledger.api.served import MovedError

MEDIA_TYPE = "application/problem+json"

_STATUSES: dict[type[LedgerError], int] = {
    MovedError: 412,
    RoleError: 403,
    NotFoundError: 404,
    PublishedError: 409,
    PolicyError: 409,
    StoreError: 503,
}
"""The first that fits. Any other refusal is of the input."""


class Problem(BaseModel):
    """A refusal. Nothing was recorded, unless `detail` says that the outcome is not known."""

    type: str = "about:blank"
    title: str = Field(description="The name of the status.")
    status: int
    detail: str = Field(description="The cause and the remedy.")


class RequestError(HTTPException):
    """The server itself refuses a request, before the ledger is asked."""


def status_of(error: LedgerError) -> int:
    return next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 422)


def problem_document(
    status: int, detail: str, headers: Mapping[str, str] | None = None
) -> Response:
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail="").model_dump()
    # The detail may quote input that is not valid Unicode, which pydantic would refuse.
    text = json.dumps(problem | {"detail": detail}, indent=2, ensure_ascii=False) + "\n"
    challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    body = text.encode(errors="replace")
    return Response(body, status, {**challenge, **(headers or {})}, MEDIA_TYPE)
