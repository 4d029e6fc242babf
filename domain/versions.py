"""The two numbers that a ledger can raise: its stored format, and the rules of calculation.

A ledger stays in its format until an event needs a newer one. So whatever a format adds must say
so: a topic in `Event.first_format`, a field with `added_in`, a column in `Column.format`, and a
new value of an old field in its model's `format` method.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ConfigDict, Field

FORMAT = 2
"""The newest format that this software reads."""

FORMAT_OF_RULES = {1: 1, 2: 2}
"""The format that a publication needs, by the version of the rules that calculated it."""

RULES = max(FORMAT_OF_RULES)
"""The rules that unpublished days follow. A fix that changes a digit adds a version."""


class _AddedIn(NamedTuple):
    format: int


def added_in(format: int, default: Any) -> Any:
    """A field that an older format lacks. It is stored, and needs `format`, only when it is set."""
    field: Any = Field(default, exclude_if=lambda value: value == default)
    field.metadata.append(_AddedIn(format))
    return field


class Value(BaseModel):
    """Something immutable that events store."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")

    def format(self) -> int:
        """The oldest format that can hold it."""
        needed = 1
        for name, format, default in _fields_that_may_raise(type(self)):
            value = getattr(self, name)
            if value != default:
                needed = max(needed, format, *(each.format() for each in _values_in(value)))
        return needed


@cache
def _fields_that_may_raise(model: type[Value]) -> list[tuple[str, int, object]]:
    """The name, format and default of each field that is new or that holds other values."""
    found = []
    for name, field in model.model_fields.items():
        formats = [each.format for each in field.metadata if isinstance(each, _AddedIn)]
        if formats or any(_models_in(field.annotation)):
            found.append((name, max(formats, default=1), field.default))
    return found


def _models_in(annotation: object) -> Iterator[type[Value]]:
    if isinstance(annotation, type) and issubclass(annotation, Value):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _values_in(value: object) -> Iterator[Value]:
    if isinstance(value, Value):
        yield value
    elif isinstance(value, tuple | dict):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _values_in(each)


def layout_of(model: type[Value]) -> str:
    """The names of a model's fields, at every depth. It changes whenever one comes or goes."""
    fields = (
        name + "".join(map(layout_of, _models_in(field.annotation)))
        for name, field in model.model_fields.items()
    )
    return f"({','.join(fields)})"
