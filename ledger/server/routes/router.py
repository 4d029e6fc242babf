"""What every route of the API does besides its own work."""

import re
from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel

from ledger.server.access.routing import ClosedRoute
from ledger.server.access.visit import Visit
from ledger.server.problems import RequestError

_DIGEST = re.compile(r"\d+:[0-9a-f]{64}")


class ApiRoute(ClosedRoute):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.openapi_extra = {"x-command": self.command}

    def prepare(self, request: Request, visit: Visit) -> None:
        known = sorted(set(_query_names(self.dependant)))
        # A mistyped `known_at` must not pass for a question about today.
        for name in request.query_params.keys() - set(known):
            raise RequestError(
                422,
                f"This route has no query parameter {name!r}. It takes "
                f"{', '.join(known) or 'none'}, and /docs describes it.",
            )
        request.state.parameters = [*known, *_field_names(self.dependant)]
        if_match = ",".join(request.headers.getlist("if-match"))
        if "if-match" in request.headers and if_match.strip() != "*":
            visit.book.expect(*_DIGEST.findall(if_match))


def api_router(tag: str, prefix: str = "/api/v1") -> APIRouter:
    options: dict[str, Any] = {
        "default_response_class": Response,
        "generate_unique_id_function": lambda route: route.name,
    }
    return APIRouter(prefix=prefix, tags=[tag], route_class=ApiRoute, **options)


def _query_names(dependant: Dependant) -> Iterator[str]:
    yield from (parameter.alias for parameter in dependant.query_params)
    for each in dependant.dependencies:
        yield from _query_names(each)


def _field_names(dependant: Dependant) -> Iterator[str]:
    for body in dependant.body_params:
        model = body.field_info.annotation
        if isinstance(model, type) and issubclass(model, BaseModel):
            yield from model.model_fields
