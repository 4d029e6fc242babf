"""What is checked of every request, and what is said on every answer."""

from urllib.parse import quote, unquote, urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ledger.server.access.visit import Visit
from ledger.server.problems import RequestError, problem_document
from ledger.server.settings import MEGABYTE, Settings, is_loopback

CONTENT_POLICY = (
    "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'"
)
_ALWAYS = {
    "Cache-Control": "private",
    "Content-Security-Policy": CONTENT_POLICY,
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_WARNING_BYTES = 14_000
_MOST_WARNINGS = 50
"""Python's own client refuses an answer of over 100 headers, and Node's one of over 16 kB."""
_LONGEST_WARNING = 2_000


class Envelope:
    """The outermost layer of the application."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        state = scope.setdefault("state", {})

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                _add_headers(MutableHeaders(scope=message), state.get("visit"))
            await send(message)

        try:
            self._check(Headers(scope=scope))
        except RequestError as error:
            refusal = problem_document(error.status_code, error.detail)
            await refusal(scope, receive, send_with_headers)
            return
        scope["path"] = _with_codes_whole(scope["raw_path"])
        await self._app(scope, self._limited(receive, state), send_with_headers)

    def _check(self, headers: Headers) -> None:
        if not self._is_our_host(headers.get("host", "")):
            raise RequestError(
                400,
                "The Host header names another server. Use a loopback address, or start the "
                "server with the --public-url that its users see.",
            )
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > self._settings.max_upload:
            raise _too_large(self._settings.max_upload)

    def _is_our_host(self, header: str) -> bool:
        """Another site could otherwise point its own name at this address, and read from it."""
        try:
            host = urlsplit(f"//{header}").hostname
        except ValueError:
            return False
        if not host or "@" in header or "/" in header:
            return False
        return is_loopback(host) or host == urlsplit(self._settings.public_url or "").hostname

    def _limited(self, receive: Receive, state: dict[str, object]) -> Receive:
        """A body need not say how long it is. One from a stranger can only be a sign-in form."""
        size = 0

        async def receive_within_limit() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            limit = self._settings.max_upload if "visit" in state else MEGABYTE
            if size > limit:
                raise _too_large(limit)
            return message

        return receive_within_limit


def _too_large(limit: int) -> RequestError:
    return RequestError(
        413,
        f"The request is larger than the limit of {limit / MEGABYTE:g} MB. Send fewer or smaller "
        "files, or raise the server's --max-upload.",
    )


def _with_codes_whole(raw_path: bytes) -> str:
    """The path with `/` and `%` still encoded within a part. `ClosedRoute` decodes those."""
    parts = (unquote(part) for part in raw_path.decode(errors="replace").split("/"))
    return "/".join(part.replace("%", "%25").replace("/", "%2F") for part in parts)


def _add_headers(headers: MutableHeaders, visit: Visit | None) -> None:
    for name, value in _ALWAYS.items():
        headers.setdefault(name, value)
    if visit is None:
        return
    if visit.book.position is not None:
        headers.setdefault("Ledger-Position", str(visit.book.position))
    # A page shows its warnings itself, and a proxy has little room for headers.
    if not headers.get("content-type", "").startswith("text/html") or "etag" in headers:
        for warning in encoded_warnings(visit.warnings):
            headers.append("Ledger-Warning", warning)


def encoded_warnings(warnings: list[str]) -> list[str]:
    """As many as clients have room for, and then one that counts the rest."""
    encoded: list[str] = []
    for warning in warnings:
        cut = warning if len(warning) <= _LONGEST_WARNING else warning[:_LONGEST_WARNING] + "..."
        text = quote(cut, safe="", errors="replace")
        if len(encoded) == _MOST_WARNINGS or sum(map(len, encoded)) + len(text) > _WARNING_BYTES:
            rest = len(warnings) - len(encoded)
            return [*encoded, quote(f"{rest:,} more warnings do not fit. The CLI shows them all.")]
        encoded.append(text)
    return encoded
