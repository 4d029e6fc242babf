"""A rulebook's parameters. `"$name"` stands for a whole value; nothing is evaluated."""

from collections.abc import Iterator, Mapping
from typing import Any

from domain.construction.errors import RulebookError, nearest
from domain.construction.model import Section
from domain.construction.vocabulary import word


class Parameter(Section):
    about: str = ""
    default: Any = None
    example: Any = None
    """Stands in for a required value when the rulebook is only being described."""
    optional: bool = False
    """When no value is given, whatever mentions the parameter is left out."""
    choices: tuple[Any, ...] = ()
    warning: str = ""
    """What a review says when the definition gives no value."""
    partition: str = ""
    """Lists that name the same partition have no value in common."""

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional


def settle(
    declared: Mapping[str, Parameter], given: Mapping[str, Any], place: str
) -> dict[str, Any]:
    """The value of every parameter; None for an optional one that has none."""
    for name in given.keys() - declared.keys():
        raise RulebookError(f"{place} has no parameter `{name}`. {nearest(name, declared)}")
    values = {name: given.get(name, parameter.default) for name, parameter in declared.items()}
    for name, parameter in declared.items():
        if values[name] is None and parameter.required:
            about = f" ({parameter.about})" if parameter.about else ""
            raise RulebookError(f"{place} needs `{name}`{about}. Give it under [construction].")
        if values[name] is not None and parameter.choices:
            values[name] = _chosen(name, values[name], parameter, place)
    for partition in {parameter.partition for parameter in declared.values()} - {""}:
        names = [name for name in declared if declared[name].partition == partition]
        values |= _kept_apart({name: values[name] for name in names}, given, place)
    return values


def _kept_apart(
    lists: Mapping[str, Any], given: Mapping[str, Any], place: str
) -> dict[str, list[Any]]:
    """A value in a list that the definition gives leaves the default lists."""
    items = {
        name: each if isinstance(each, list | tuple) else [each] for name, each in lists.items()
    }
    owners: dict[str, str] = {}
    for name in (name for name in items if name in given):
        for item in items[name]:
            if (owner := owners.setdefault(word(item), name)) != name:
                raise RulebookError(
                    f"{place}: {item} is in `{owner}` and `{name}`. Keep it in one."
                )
    return {
        name: [item for item in each if owners.get(word(item), name) == name]
        for name, each in items.items()
    }


def mentioned(value: Any) -> Iterator[str]:
    """The parameters that a part of a rulebook refers to."""
    if isinstance(value, str) and value.startswith("$"):
        yield value[1:]
    elif isinstance(value, Mapping):
        yield from mentioned([*value, *value.values()])
    elif isinstance(value, list):
        for item in value:
            yield from mentioned(item)


def wanted(value: Any, values: Mapping[str, Any], place: str) -> bool:
    """Whether every parameter that it mentions has a value."""
    names = set(mentioned(value))
    for name in names - values.keys():
        raise RulebookError(f"{place}: `${name}` is not in [parameters]. {nearest(name, values)}")
    return all(values[name] is not None for name in names)


def filled_in(value: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(value, str) and value.startswith("$"):
        return values[value[1:]]
    if isinstance(value, Mapping):
        return {str(filled_in(key, values)): filled_in(value[key], values) for key in value}
    if isinstance(value, list):
        return [filled_in(item, values) for item in value]
    return value


def settings(table: Mapping[str, Any], values: Mapping[str, Any], place: str) -> dict[str, Any]:
    """A table of settings, less each one that mentions a parameter with no value."""
    kept = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            kept[key] = settings(value, values, place)
        elif wanted(value, values, place):
            kept[key] = filled_in(value, values)
    return kept


def _chosen(name: str, value: Any, parameter: Parameter, place: str) -> Any:
    """One choice or a list of them, as the rulebook spells each."""
    if isinstance(value, list | tuple):
        return [_chosen(name, item, parameter, place) for item in value]
    for choice in parameter.choices:
        if word(choice) == word(value):
            return choice
    hint = nearest(str(value), map(str, parameter.choices))
    raise RulebookError(f"{place}: `{name}` cannot be {value!r}. {hint}")
