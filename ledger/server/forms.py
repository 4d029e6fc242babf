"""Reading a request's form, whole or not at all."""

from python_multipart.multipart import parse_options_header
from starlette.requests import ClientDisconnect, Request
from starlette.types import Message

from ledger.server.problems import RequestError

FORM_TYPES = ("multipart/form-data", "application/x-www-form-urlencoded")

_MOST_PARTS = 20_000
"""Starlette's own limit is below a file for each ticker."""
_END_BYTES = 1_024
_NOT_WHOLE = "The body is not a whole form. Send it again."


class FormRequest(Request):
    """A request that keeps its form for the route, once `read_any_form` has read it."""

    def __init__(self, request: Request) -> None:
        self._end = b""

        async def receive() -> Message:
            message = await request.receive()
            self._end = (self._end + message.get("body", b"")[-_END_BYTES:])[-_END_BYTES:]
            return message

        super().__init__(request.scope, receive)

    async def read_any_form(self) -> None:
        # Some clients call an empty body a form. A route that takes JSON must still find it.
        if self.headers.get("content-length") == "0":
            await self.body()
        try:
            await self.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS)
        except (ValueError, LookupError, ClientDisconnect):
            raise RequestError(422, _NOT_WHOLE) from None
        # The parser drops a part that is cut short, which may be a file or `dry_run`.
        _, options = parse_options_header(self.headers.get("content-type"))
        boundary = options.get(b"boundary")
        if boundary and self._end and b"--%s--" % boundary not in self._end:
            raise RequestError(422, _NOT_WHOLE)
