"""Routes that are closed unless a role opens them.

router = closed_router()

@router.get("/indices/{code}/levels")
def levels(visit: Annotated[Visit, opened_by("levels")], code: str) -> Response: ...
"""

from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

from fastapi import APIRouter, Depends, Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from ledger.server.access.admission import admit
from ledger.server.access.forgery import refuse_a_forgery
from ledger.server.access.visit import Visit, records
from ledger.server.forms import FormRequest
from ledger.server.problems import RequestError

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


@dataclass(frozen=True)
class _Opener:
    command: str

    async def __call__(self, request: Request) -> AsyncIterator[Visit]:
        """The body has arrived by now, so a slow upload keeps no other writer waiting."""
        visit: Visit = request.state.visit
        is_a_write = request.method != "GET" and records(self.command)
        async with visit.site.writers if is_a_write else nullcontext():
            yield visit


def opened_by(command: str) -> Any:
    """Open a route to those who may run a command, and give it their `Visit`."""
    return Depends(_Opener(command), scope="function")


class ClosedRoute(APIRoute):
    """It admits or refuses a request before FastAPI reads the body or the parameters."""

    @property
    def command(self) -> str:
        for each in self.dependant.dependencies:
            if isinstance(each.call, _Opener):
                return each.call.command
        raise TypeError(f"{self.path} has no parameter that is `opened_by` a command.")

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        command = self.command

        async def handle_if_open(received: Request) -> Response:
            request = FormRequest(received)
            visit = await run_in_threadpool(admit, request)
            request.state.visit = visit
            if refusal := visit.refusal_of(command):
                raise RequestError(403, refusal)
            for name, value in request.path_params.items():
                request.path_params[name] = unquote(value) if isinstance(value, str) else value
            try:
                await request.read_any_form()
                if request.method != "GET" and visit.csrf_token is not None:
                    await refuse_a_forgery(request, visit.csrf_token)
                await self.prepare(request, visit)
                return await handle(request)
            finally:
                await request.close()

        return handle_if_open

    async def prepare(self, request: Request, visit: Visit) -> None:
        """A kind of route may do more here, once the request is admitted."""


def closed_router(**options: Any) -> APIRouter:
    return APIRouter(route_class=ClosedRoute, **options)
