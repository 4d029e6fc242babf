"""What every part of a rulebook has in common: it is frozen, and knows its own keys."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeAlias, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from domain.construction.errors import RulebookError, nearest
from domain.kinds import attribute_name


def listed(value: object) -> object:
    """One value stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


Words: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(listed)]
Name: TypeAlias = Annotated[str, AfterValidator(attribute_name)]
"""A column's, spelled as the header of a file is when it is read."""
Names: TypeAlias = Annotated[tuple[Name, ...], BeforeValidator(listed)]
Fraction: TypeAlias = Annotated[float, Field(gt=0, le=1)]


def _word(value: object, annotation: object) -> object:
    words = [word for option in (annotation, *get_args(annotation)) for word in get_args(option)]
    return value.lower() if isinstance(value, str) and value.lower() in words else value


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """A word from a fixed list may be in any letter case."""
        if not isinstance(given, Mapping):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(f"`{key}` is not a known key. {nearest(key, cls.model_fields)}")
        return {key: _word(value, cls.model_fields[key].annotation) for key, value in given.items()}

    @classmethod
    def read(cls, given: object, place: str) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            fault = error.errors()[0]
            path = ".".join(str(part) for part in fault["loc"] if "[" not in str(part))
            problem = fault["msg"].removeprefix("Value error, ")
            ending = "" if problem.endswith((".", "?")) else "."
            message = ": ".join(filter(None, (place, path, problem + ending)))
            raise RulebookError(message) from None
