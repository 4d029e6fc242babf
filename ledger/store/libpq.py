"""A PostgreSQL address as libpq's parameters, and a name for it that holds no secret."""

import re
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from domain.errors import InputError, StoreError

_SECRET = re.compile("pass|secret|pwd|scram", re.IGNORECASE)
_SCHEME = re.compile(r"^postgres[\w+]*://")
_PORTS = re.compile(r"[\d,\s]*")

_SQLALCHEMY_ONLY = re.compile(
    r"""
    ://[^?@]*:[^?@]*/[^?@]*@          # A slash in the password.
    | [?&]host=[^&:]*:\d+(&|$)        # host=name:port
    | [?&]host=.*&host=               # One host= for each server.
    | [?&](?!password)\w+=[^&]*\+     # A plus for a space.
    """,
    re.VERBOSE,
)
"""SQLAlchemy's spellings that libpq would take, but with another meaning."""


def parameters_of(address: str) -> dict[str, str]:
    """Read a URL or a string of `keyword=value` pairs. No refusal repeats any of it."""
    address = _SCHEME.sub("postgresql://", address.strip())
    parameters = None
    if not _SQLALCHEMY_ONLY.search(address):
        parameters = _as_libpq_reads(address)
    if parameters is None and _SCHEME.match(address):
        parameters = _as_sqlalchemy_reads(address)
    if parameters is None or _may_misplace_a_password(address, parameters):
        raise InputError(
            "The ledger's address is neither a file nor a PostgreSQL URL or connection string. "
            "Write it as postgresql://user:password@host:5432/database, with any @ in the "
            "password as %40, or as 'host=HOST dbname=DATABASE user=USER'."
        )
    return parameters


def name_of(parameters: dict[str, str]) -> str:
    """A URL for messages. It is built from the parameters, so no password can stay in it."""
    shown = {key: value for key, value in parameters.items() if not _SECRET.search(key)}
    role = shown.pop("user", "")
    if role:
        role += ":***@" if "password" in parameters else "@"
    server = ""
    if re.fullmatch(r"[\w.-]+", shown.get("host", "")):
        server = shown.pop("host")
        if "port" in shown:
            server += f":{shown.pop('port')}"
    database = shown.pop("dbname", "")
    query = urlencode(sorted(shown.items()), safe="/,")
    return f"postgresql://{role}{server}/{database}?{query}".removesuffix("?")


def driver() -> Any:
    """psycopg, which is an extra."""
    try:
        import psycopg
    except ImportError:
        raise StoreError(
            "PostgreSQL needs a driver. Install index-ledger with its extra `postgres`: in its "
            "folder, run `pip install '.[postgres]'`."
        ) from None
    return psycopg


def _as_libpq_reads(address: str) -> dict[str, str] | None:
    psycopg = driver()
    with suppress(psycopg.Error, ValueError):
        parameters: dict[str, str] = psycopg.conninfo.conninfo_to_dict(address)
        return parameters
    return None


def _as_sqlalchemy_reads(address: str) -> dict[str, str] | None:
    """SQLAlchemy forgives more, such as a bare % in a password or a bare = in `options`."""
    # With an @ that was not escaped, part of the password would be taken for the host.
    if re.search("(@|password=).*@", address, re.DOTALL):
        return None
    with suppress(ArgumentError, ValueError):
        url = make_url(address).set(drivername="postgresql+psycopg")
        _, parameters = url.get_dialect()().create_connect_args(url)
        return {key: str(value) for key, value in parameters.items()}
    return None


def _may_misplace_a_password(address: str, parameters: dict[str, str]) -> bool:
    """Whether part of a password may have been read as something that messages show."""
    before_query = address.partition("?")[0]
    if _SCHEME.match(address) and before_query.count("@") > 1:
        return True
    if not _PORTS.fullmatch(parameters.get("port", "")):
        return True
    shown = (value for key, value in parameters.items() if not _SECRET.search(key))
    return any(re.search(r"password\s*=|://", value, re.IGNORECASE) for value in shown)
