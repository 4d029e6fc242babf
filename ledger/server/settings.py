"""How one server was started."""

from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path

MEGABYTE = 1 << 20


@dataclass(frozen=True)
class Provider:
    """An OpenID Connect provider, and what it knows this server by."""

    issuer: str
    client_id: str
    client_secret: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Settings:
    """Every process of a server is given the same settings."""

    db: str = field(repr=False)
    folder: Path
    """A private folder for what the processes share. It lasts as long as the server."""
    actor: str | None = None
    """Whom the server acts as while the ledger has no people."""
    token: str | None = field(default=None, repr=False)
    """What lets that user in."""
    public_url: str | None = None
    key: bytes | None = field(default=None, repr=False)
    """The service key, as the raw bytes that can be handed to another process."""
    origin: str | None = None
    head_file: Path | None = None
    read_only: bool = False
    max_upload: int = 512 * MEGABYTE
    """In bytes."""
    provider: Provider | None = None


def is_loopback(host: str) -> bool:
    """Whether a host's name or address can only be this machine."""
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
