"""The OpenAPI document: what FastAPI derives from the routes, and what they all have in common."""

from collections.abc import Sequence
from typing import Any

from fastapi.openapi.utils import get_openapi
from starlette.routing import BaseRoute

from domain.roles import ROLES_FOR
from ledger.server import problems
from ledger.version import VERSION

_DESCRIPTION = """\
Each route runs the command of `index-ledger` that has its name, and answers with what that \
command prints with `--format json`. Send a token as `Authorization: Bearer TOKEN`.

Every answer gives the position that it reflects in `Ledger-Position`, and each warning, \
percent-encoded, in a `Ledger-Warning`. To record only what you previewed, send the `ETag` of a \
read or a dry run back as `If-Match`.

A refusal is an `application/problem+json` document, whose `detail` gives the cause and the remedy.\
"""
_REFUSALS = {
    "400": "The Host header names another server.",
    "401": "There is no valid token or session.",
    "403": "The person lacks the role, or the server cannot record.",
    "404": "There is no such index, day or correction.",
    "409": "A published figure, a quality check or a rule of governance stands in the way.",
    "413": "The body is over the server's limit.",
    "422": "The input cannot be used as it is.",
    "503": "The database cannot be read or written.",
}
_MOVED = {"412": "The ledger has moved since the answer whose ETag is in If-Match."}
_HEADERS = {
    "Ledger-Position": "The position that the answer reflects.",
    "Ledger-Warning": "One warning, percent-encoded. There may be several.",
    "ETag": "Made from the ledger's digest at that position.",
}
_IF_MATCH = {
    "name": "If-Match",
    "in": "header",
    "description": "The ETag of a preview. If the ledger has moved since, nothing is recorded.",
    "schema": {"type": "string"},
}


def document_of(routes: Sequence[BaseRoute]) -> dict[str, Any]:
    api = [route for route in routes if getattr(route, "tags", None)]
    document = get_openapi(
        title="Index Ledger", version=VERSION, description=_DESCRIPTION, routes=api
    )
    for operations in document["paths"].values():
        for method, operation in operations.items():
            _complete(method, operation)
    components = document["components"]
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    components["schemas"]["Problem"] = problems.Problem.model_json_schema()
    for name in ("HTTPValidationError", "ValidationError"):
        del components["schemas"][name]
    return document


def _complete(method: str, operation: dict[str, Any]) -> None:
    responses = operation["responses"]
    command = operation.get("x-command")
    if command is None:
        responses |= _problems({status: _REFUSALS[status] for status in ("400", "503")})
        return
    operation["security"] = [{"token": []}]
    operation["x-roles"] = list(ROLES_FOR[command])
    responses["200"]["headers"] = {
        name: {"description": meaning, "schema": {"type": "string"}}
        for name, meaning in _HEADERS.items()
    }
    responses |= _problems(_REFUSALS)
    if method == "get":
        responses["304"] = {"description": "The answer is still the one in If-None-Match."}
    elif command != "verify":
        responses |= _problems(_MOVED)
        operation["parameters"].append(_IF_MATCH)


def _problems(meanings: dict[str, str]) -> dict[str, Any]:
    content = {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": text, "content": content} for status, text in meanings.items()}
