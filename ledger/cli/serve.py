"""The command that starts the server."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from domain.errors import InputError
from ledger.cli import options as o
from ledger.cli.frame import command, say

if TYPE_CHECKING:
    from ledger.book import Ledger

_EXTRA = ("authlib", "fastapi", "httpx2", "prometheus_client", "python_multipart", "uvicorn")


@command("Operate", "serve --key service-key --public-url https://indices.example.com")
def serve(
    book: "Ledger",
    host: Annotated[
        str, Option("--host", metavar="ADDRESS", help="Where to listen.")
    ] = "127.0.0.1",
    port: Annotated[
        int, Option("--port", metavar="N", min=0, max=65535, help="With 0, any free port.")
    ] = 8400,
    public_url: Annotated[
        str | None, o.text("--public-url", "URL", "The address that users see, behind a proxy.")
    ] = None,
    origin: Annotated[
        str | None, o.text("--origin", "NAME", "Sign heads under this name, with --key.")
    ] = None,
    head: Annotated[
        Path | None, o.text("--head", "FILE", "Where to keep the last signed head.")
    ] = None,
    read_only: Annotated[bool, Option("--read-only", help="Refuse every write.")] = False,
    max_upload: Annotated[
        float, Option("--max-upload", metavar="MB", help="The largest request.")
    ] = 512,
    workers: Annotated[
        int, Option("--workers", metavar="N", min=1, max=256, help="How many processes serve.")
    ] = 1,
    oidc_issuer: Annotated[
        str | None,
        Option(
            "--oidc-issuer",
            metavar="URL",
            envvar="INDEX_LEDGER_OIDC_ISSUER",
            help="Let people sign in with this OpenID Connect provider.",
        ),
    ] = None,
    oidc_client_id: Annotated[
        str | None,
        Option(
            "--oidc-client-id",
            metavar="ID",
            envvar="INDEX_LEDGER_OIDC_CLIENT_ID",
            help="This server's name there. INDEX_LEDGER_OIDC_CLIENT_SECRET holds its secret.",
        ),
    ] = None,
) -> None:
    """Serve the HTTP API and the web console."""
    require_the_extra()
    from ledger.server import starting

    starting.serve(
        book,
        show_address,
        host=host,
        port=port,
        public_url=public_url,
        origin=origin,
        head=head,
        read_only=read_only,
        max_upload=max_upload,
        workers=workers,
        oidc_issuer=oidc_issuer,
        oidc_client_id=oidc_client_id,
    )


def require_the_extra() -> None:
    if missing := [name for name in _EXTRA if find_spec(name) is None]:
        raise InputError(
            f"The server needs the extra `server`, and {missing[0]} is not installed. "
            "Run: pip install 'index-ledger[server]'"
        )


def show_address(address: str) -> None:
    say("The console is at this address, and /docs describes the API. Ctrl-C stops the server.")
    print(address, flush=True)
