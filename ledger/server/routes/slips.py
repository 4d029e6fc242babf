"""Slips in a request that FastAPI would let pass, or would refuse without a remedy."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, get_args, get_origin

from starlette.datastructures import ImmutableMultiDict
from starlette.requests import ClientDisconnect, Request

from ledger.server.forms import FORM_TYPES
from ledger.server.problems import RequestError

_SEND_A_FORM = "This route takes a form. Send it as multipart/form-data, as `curl -F` does."
_SEND_JSON = "This route takes JSON. Send it with the header `Content-Type: application/json`."


def refuse_unknown_parameters(request: Request, known: Mapping[str, Any]) -> None:
    """A mistyped `known_at` must not pass for a question about today."""
    for name in request.query_params.keys() - known.keys():
        raise RequestError(
            422,
            f"This route has no query parameter {name!r}. It takes "
            f"{', '.join(sorted(known)) or 'none'}, and /docs describes it.",
        )


def refuse_unclear_values(given: ImmutableMultiDict[str, Any], types: Mapping[str, Any]) -> None:
    """FastAPI takes the last of two values, and reads an empty `dry_run` as an order to record."""
    for name in given.keys() & types.keys():
        first, *others = given.getlist(name)
        if any(each != first for each in others) and not _is_a_list(types[name]):
            raise RequestError(422, f"`{name}` is given with more than one value. Give it once.")
        if first == "" and types[name] is bool:
            raise RequestError(422, f"`{name}` is empty. Give true or false, or leave it out.")


async def refuse_another_kind_of_body(request: Request, takes_a_form: bool) -> None:
    """`curl -d` calls any body a form, and JSON holds none of a form's fields."""
    is_empty = request.headers.get("content-length", "0") == "0"
    if is_empty and "transfer-encoding" not in request.headers:
        return
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    is_a_form = media_type in FORM_TYPES
    is_right = is_a_form if takes_a_form else media_type.endswith(("/json", "+json"))
    if is_right:
        return
    if not is_a_form:
        # A form has been read already. Any other body that is over the limit gets its 413 here.
        with suppress(ClientDisconnect):
            async for _ in request.stream():
                pass
    raise RequestError(422, _SEND_A_FORM if takes_a_form else _SEND_JSON)


def _is_a_list(annotation: Any) -> bool:
    return any(get_origin(each) is list for each in (annotation, *get_args(annotation)))
