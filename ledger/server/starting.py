"""Starting a server: what it refuses to start with, and what it tells whoever starts it."""

import hashlib
import os
import secrets
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from domain.errors import InputError
from domain.warning import warn
from ledger.api.base import Base
from ledger.arguments import path_of
from ledger.commands.prove.signing import last_head
from ledger.server.access.admission import why_no_writes
from ledger.server.running import listen, run
from ledger.server.settings import MEGABYTE, Provider, Settings, is_loopback
from ledger.store.sqlite import SQLite
from projections.people import people_at

TOKEN_VARIABLE = "INDEX_LEDGER_TOKEN"
SECRET_VARIABLE = "INDEX_LEDGER_OIDC_CLIENT_SECRET"


def serve(
    book: Base,
    on_ready: Callable[[str], None],
    *,
    host: str = "127.0.0.1",
    port: int = 8400,
    public_url: str | None = None,
    origin: str | None = None,
    head: Path | None = None,
    read_only: bool = False,
    max_upload: float = 512,
    workers: int = 1,
    oidc_issuer: str | None = None,
    oidc_client_id: str | None = None,
) -> None:
    """Serve a ledger until a signal comes. `on_ready` is given the address to open."""
    if not 0 < max_upload < 1e9:
        raise InputError(f"--max-upload is {max_upload:g}. Give a number of megabytes above 0.")
    public_url = public_url and _public_url(public_url)
    provider = _provider(oidc_issuer, oidc_client_id)
    key = book._private_key() if book._key else None
    with book._reading() as reading:
        people = people_at(reading)
    if not people and not is_loopback(host):
        raise InputError(
            f"This ledger has no people, so it is served on loopback only, and not on {host}. "
            "Leave out --host, or first add people with `people add`."
        )
    if origin is not None and key is None:
        raise InputError("--origin names the heads that the server signs. Give a --key too.")
    head_file = path_of(head or _head_file(book)).absolute()
    if origin is not None:
        # This refuses an origin that is no name, and a file that holds anything but its head.
        last_head(head_file, origin)
    chosen_token = os.environ.get(TOKEN_VARIABLE, "").strip()
    token = None if people else chosen_token or secrets.token_urlsafe(32)
    with listen(host, port) as listener, TemporaryDirectory(prefix="index-ledger-") as folder:
        settings = Settings(
            db=book._database.address,
            folder=Path(folder),
            actor=book._actor,
            token=token,
            public_url=public_url,
            key=key.private_bytes_raw() if key else None,
            origin=origin,
            head_file=head_file,
            read_only=read_only,
            max_upload=int(max_upload * MEGABYTE),
            provider=provider,
        )
        if not read_only and (obstacle := why_no_writes(settings, people)):
            warn(obstacle)
        own_url = _url_of(*listener.getsockname()[:2])
        address = f"{public_url if people and public_url else own_url}/"
        # A token that the user chose is not shown, since the output may go to a log.
        on_ready(f"{address}?token={token}" if token and not chosen_token else address)
        run(settings, listener, workers)


def _url_of(host: str, port: int) -> str:
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{reachable}]:{port}" if ":" in reachable else f"http://{reachable}:{port}"


def _public_url(given: str) -> str:
    try:
        url = urlsplit(given.strip().rstrip("/").lower())
        is_plain = url.port != 0 and not (url.path or url.query or url.fragment or url.username)
        if url.scheme in ("http", "https") and url.hostname and is_plain:
            return url.geturl().removesuffix(":443" if url.scheme == "https" else ":80")
    except ValueError:
        pass
    raise InputError(
        "--public-url must be a scheme and a host, with no path. Give the address that users "
        "see, such as https://indices.example.com."
    )


def _provider(issuer: str | None, client_id: str | None) -> Provider | None:
    if not (issuer or client_id):
        return None
    if not (issuer and client_id):
        raise InputError("OpenID Connect needs both --oidc-issuer and --oidc-client-id.")
    if not _is_safe_to_trust(issuer):
        raise InputError(
            f"--oidc-issuer is {issuer!r}. Give the provider's https address, such as "
            "https://accounts.google.com."
        )
    return Provider(issuer, client_id, os.environ.get(SECRET_VARIABLE) or None)


def _is_safe_to_trust(address: str) -> bool:
    try:
        url = urlsplit(address)
    except ValueError:
        return False
    host = url.hostname or ""
    return bool(host) and (url.scheme == "https" or (url.scheme == "http" and is_loopback(host)))


def _head_file(book: Base) -> Path:
    """Beside an SQLite ledger. For PostgreSQL, in the current folder."""
    database = book._database
    if isinstance(database, SQLite):
        return Path(f"{database.address}.head")
    return Path(f"index-ledger-{hashlib.sha256(database.name.encode()).hexdigest()[:8]}.head")
