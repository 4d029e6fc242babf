"""What every route of the API does besides its own work."""

import re
from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.params import Form
from pydantic import BaseModel

from ledger.server.access.routing import ClosedRoute
from ledger.server.access.visit import Visit
from ledger.server.routes import slips

_DIGEST = re.compile(r"\d+:[0-9a-f]{64}")


class ApiRoute(ClosedRoute):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.openapi_extra = {"x-command": self.command}

    async def prepare(self, request: Request, visit: Visit) -> None:
        parameters = dict(_query_types(self.dependant))
        fields = dict(_field_types(self.dependant))
        slips.refuse_unknown_parameters(request, parameters)
        slips.refuse_unclear_values(request.query_params, parameters)
        if self.body_field:
            takes_a_form = isinstance(self.body_field.field_info, Form)
            await slips.refuse_another_kind_of_body(request, takes_a_form)
            slips.refuse_unclear_values(await request.form(), fields)
        request.state.parameters = [*parameters, *fields]
        if_match = ",".join(request.headers.getlist("if-match"))
        if "if-match" in request.headers and if_match.strip() != "*":
            visit.book.expect(*_DIGEST.findall(if_match))


def api_router(tag: str, prefix: str = "/api/v1") -> APIRouter:
    options: dict[str, Any] = {
        "default_response_class": Response,
        "generate_unique_id_function": lambda route: route.name,
    }
    return APIRouter(prefix=prefix, tags=[tag], route_class=ApiRoute, **options)


def _query_types(dependant: Dependant) -> Iterator[tuple[str, Any]]:
    for parameter in dependant.query_params:
        yield parameter.alias, parameter.field_info.annotation
    for each in dependant.dependencies:
        yield from _query_types(each)


def _field_types(dependant: Dependant) -> Iterator[tuple[str, Any]]:
    for body in dependant.body_params:
        model = body.field_info.annotation
        if isinstance(model, type) and issubclass(model, BaseModel):
            yield from ((name, field.annotation) for name, field in model.model_fields.items())
