"""Finds the rulebook that a definition names: one that ships, or a user's own file."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from textwrap import indent
from typing import Any

from domain.construction.errors import MissingRulebookError, RulebookError, nearest
from domain.construction.model import Names, Section, Words
from domain.construction.rulebook import Rulebook, UnboundRulebook, bind
from ledger.arguments import path_of
from ledger.readers.toml import read_toml

SHIPPED = Path(__file__).parent / "shipped"

_MODEL_FOLLOWS = "\n# It is like "


@dataclass(frozen=True)
class RulebookFile:
    name: str
    draft: UnboundRulebook
    text: str
    model: "RulebookFile | None" = None
    """The rulebook that it is `like`."""

    @cached_property
    def full_text(self) -> str:
        """Its own text, then its model's as a comment."""
        if self.model is None:
            return self.text
        quoted = indent(self.model.full_text, "# ", lambda line: True)
        return f"{self.text}{_MODEL_FOLLOWS}{self.model.name}, which reads:\n{quoted}"


class Construction(Section):
    """The keys of `[construction]` that are not parameters of the rulebook."""

    rulebook: str
    parents: Words = ()
    optional: Names = ()
    """Attributes that this universe does without."""


@dataclass(frozen=True)
class Rules:
    """All that says how one index is constructed."""

    construction: Construction
    file: RulebookFile
    rulebook: Rulebook


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def find(rulebook: str, folder: Path | None = None) -> RulebookFile:
    """A shipped rulebook by its name, or any other by its path from `folder`."""
    if rulebook.lower() in shipped_names():
        return _shipped(rulebook.lower())
    path = ((folder or Path()) / path_of(rulebook)).resolve()
    if path.is_file():
        return _parsed(read_toml(path).text, str(path))
    if path.suffix or Path(rulebook).name != rulebook:
        raise MissingRulebookError(
            f"There is no rulebook at {path}. Put the file there, or mend `rulebook` under "
            "[construction]; its path starts from the definition's folder."
        )
    raise RulebookError(f"No rulebook is called `{rulebook}`. {nearest(rulebook, shipped_names())}")


def as_recorded(name: str, full_text: str) -> RulebookFile:
    """The rulebook that a review kept, with the one that it is like as that was then."""
    file = _parsed(full_text, name)
    if name == "diversity-inclusion" and file.draft.schedule.get("notice") == {"business_days": 1}:
        # Notice was once counted from the next open, so one day meant the quarter's last close.
        schedule = file.draft.schedule | {"notice": {"business_days": 0}}
        return replace(file, draft=file.draft.model_copy(update={"schedule": schedule}))
    if file.model is None:
        return file
    text, _, rest = full_text.partition(_MODEL_FOLLOWS)
    quoted = rest.splitlines(keepends=True)[1:]
    model = as_recorded(file.model.name, "".join(line.removeprefix("# ") for line in quoted))
    draft = UnboundRulebook.read(tomllib.loads(text), f"The rulebook {name}")
    return RulebookFile(name, draft.sharing(model.draft), text, model)


def rules_of(table: Mapping[str, Any], finder: Callable[[str], RulebookFile] = find) -> Rules:
    """Read and check a definition's `[construction]`."""
    own = {key: value for key, value in table.items() if key in Construction.model_fields}
    given = {key: value for key, value in table.items() if key not in own}
    if "rulebook" not in own:
        raise RulebookError(
            "[construction] has no `rulebook`. Give a file's path, or a name from `rulebooks`."
        )
    construction = Construction.read(own, "[construction]")
    file = finder(construction.rulebook)
    for key in given.keys() - file.draft.parameters.keys():
        hint = nearest(key, [*file.draft.parameters, *Construction.model_fields])
        raise RulebookError(f"[construction]: {file.name} has no parameter `{key}`. {hint}")
    if file.draft.needs_parents and not construction.parents:
        raise RulebookError(
            f"The rulebook {file.name} selects from other indices. "
            'Name them under [construction], as in parents = ["WORLD"].'
        )
    return Rules(construction, file, bind(file.name, file.draft, given))


def with_defaults(definition: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """The definition, with its rulebook's defaults wherever it is silent."""
    table = definition["construction"]
    if not isinstance(table, Mapping):
        raise RulebookError("`construction` must be a section: [construction], then `rulebook`.")
    rules = rules_of(table, partial(find, folder=folder))
    merged = rules.rulebook.defaults | definition
    for key, default in rules.rulebook.defaults.items():
        if isinstance(default, dict) and isinstance(definition.get(key), Mapping):
            merged[key] = default | dict(definition[key])
    return merged | {"construction": {**table, "rulebook": rules.file.name}}


@cache
def _shipped(name: str) -> RulebookFile:
    return _parsed(read_toml(SHIPPED / f"{name}.toml").text, name)


def _parsed(text: str, name: str) -> RulebookFile:
    draft = UnboundRulebook.read(tomllib.loads(text), f"The rulebook {name}")
    if draft.like is None:
        return RulebookFile(name, draft, text)
    if draft.like not in shipped_names():
        hint = nearest(draft.like, shipped_names())
        raise RulebookError(
            f"The rulebook {name} is `like` {draft.like}, which does not ship. {hint}"
        )
    model = _shipped(draft.like)
    return RulebookFile(name, draft.sharing(model.draft), text, model)
