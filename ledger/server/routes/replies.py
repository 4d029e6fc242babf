"""An answer in the format that was asked for, with the bytes that the command line gives."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import pandas as pd
from fastapi import Depends, Query, Request, Response

from ledger.server.access.visit import Visit
from ledger.writers.frames import frame_bytes, object_bytes

Format = Literal["json", "csv", "parquet", "xlsx"]

MEDIA_TYPES: dict[Format, str] = {
    "json": "application/json",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_FORMATS: dict[str, Format] = {
    **{media_type: format for format, media_type in MEDIA_TYPES.items()},
    "application/x-parquet": "parquet",
    "*/*": "json",
}


@dataclass(frozen=True)
class Replier:
    request: Request
    format: Format

    def table(self, frame: pd.DataFrame, follows_the_clock: bool = False) -> Response:
        return self.encoded(frame_bytes(frame, self.format), follows_the_clock)

    def one(self, value: Mapping[str, Any]) -> Response:
        return self.encoded(object_bytes(value, self.format))

    def encoded(self, content: bytes, follows_the_clock: bool = False) -> Response:
        suffix = None if self.format == "json" else self.format
        return reply(self.request, content, MEDIA_TYPES[self.format], suffix, follows_the_clock)


async def _replier(
    request: Request,
    format: Annotated[
        Format | None, Query(description="By default as the Accept header says, or else `json`.")
    ] = None,
) -> Replier:
    return Replier(request, format or _accepted(request.headers.get("accept", "")))


Reply = Annotated[Replier, Depends(_replier)]


def reply(
    request: Request,
    content: bytes,
    media_type: str,
    suffix: str | None = None,
    follows_the_clock: bool = False,
) -> Response:
    """An answer with its ETag. With a `suffix`, a browser saves it as a file.

    One that `follows_the_clock` can change while the ledger stands still, so it is always sent.
    """
    etag = etag_of(request.state.visit, suffix)
    headers = {"ETag": etag, "Vary": "Accept, Authorization, Cookie"}
    is_known = etag in request.headers.get("if-none-match", "")
    if request.method == "GET" and is_known and not follows_the_clock:
        return Response(status_code=304, headers=headers)
    if suffix:
        headers["Content-Disposition"] = f'attachment; filename="{_file_stem(request)}.{suffix}"'
    return Response(content, headers=headers, media_type=media_type)


def etag_of(visit: Visit, suffix: str | None = None) -> str:
    audience = "licensed" if visit.is_licensee else None
    return '"' + ".".join(filter(None, [visit.book.digest, audience, suffix])) + '"'


def _file_stem(request: Request) -> str:
    """Such as WORLD-state-2024-03-01, in letters that every system allows."""
    question = request.scope["path"].rpartition("/")[2]
    parts = [request.path_params.get("code"), question, request.query_params.get("date")]
    return re.sub(r"[^A-Za-z0-9._-]", "_", "-".join(filter(None, parts)))


def _accepted(header: str) -> Format:
    """The format that the client likes best. At equal weights, a named one beats `*/*`."""
    offers: list[tuple[float, bool, int, Format]] = []
    for offer in header.lower().split(","):
        media_type = offer.partition(";")[0].strip()
        stated = re.search(r";\s*q=([01](?:\.\d*)?)", offer)
        weight = float(stated[1]) if stated else 1.0
        if media_type in _FORMATS and weight > 0:
            offers.append((weight, media_type != "*/*", -len(offers), _FORMATS[media_type]))
    return max(offers)[-1] if offers else "json"
