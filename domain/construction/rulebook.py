"""A rulebook: as it is written, and with an index's parameters filled in."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, TypeVar

from pydantic import Field, field_validator, model_validator

from domain.construction import parameters
from domain.construction.columns import MEASURES
from domain.construction.errors import RulebookError, nearest
from domain.construction.maintenance import RULES, Rule
from domain.construction.model import Names, Section, Words
from domain.construction.parameters import Parameter
from domain.construction.schedule import Dates, Schedule
from domain.construction.steps import STEPS, Step
from domain.days import Day

PartT = TypeVar("PartT", bound=Section)

Rows = tuple[dict[str, Any], ...]


class UnboundRulebook(Section):
    """A rulebook file, before any parameter has a value."""

    title: str = ""
    like: str | None = None
    """A shipped rulebook that gives the defaults, schedule and parameters this one leaves out."""
    needs_parents: bool = False
    parents_on: Literal["effective", "selection", "both"] = "effective"
    """The date of the parents' membership that gives the candidates."""
    family: Words = ()
    """Indices that differ only in these parameters share the columns in `remember`."""
    currency: str | None = None
    """Of every value and threshold. The index's own, unless one is named."""
    published_in: Words = ()
    """The first review adds these to an empty `also_in`, where fixings convert the members."""
    shares_on: Literal["effective", "selection"] = "effective"
    optional: Names = ()
    """Attributes that the rules can do without."""
    remember: Names = ()
    """Columns that the next review sees as `previous_<column>`."""
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)
    schedule: dict[str, Any] = Field(default_factory=dict)
    steps: Rows = ()
    maintenance: Rows = ()

    @field_validator("parameters", mode="before")
    @classmethod
    def _bare_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {k: v if isinstance(v, dict) else {"default": v} for k, v in given.items()}

    @model_validator(mode="after")
    def _a_class_to_share(self) -> "UnboundRulebook":
        if self.family and not self.remember:
            raise ValueError("a `family` shares the columns in `remember`. Name at least one.")
        return self

    def sharing(self, model: "UnboundRulebook") -> "UnboundRulebook":
        """This draft, with what it takes from the one that it is `like`."""
        used = parameters.mentioned([model.defaults, model.schedule, self.schedule, *self.steps])
        borrowed = [name for name in used if name in model.parameters]
        shared = {
            "parameters": {name: model.parameters[name] for name in borrowed} | self.parameters,
            "defaults": model.defaults | self.defaults,
            "schedule": model.schedule | self.schedule,
        }
        return self.model_copy(update=shared)


@dataclass(frozen=True)
class Rulebook:
    name: str
    draft: UnboundRulebook
    values: Mapping[str, Any]
    defaults: dict[str, Any]
    schedule: Schedule
    steps: tuple[Step, ...]
    maintenance: tuple[Rule, ...]
    remarks: tuple[str, ...]

    def parents_day(self, dates: Dates) -> Day:
        """The day whose members of the parents are a review's candidates."""
        return dates.selection if self.draft.parents_on == "selection" else dates.effective

    @property
    def attributes(self) -> list[str]:
        """The columns of `securities` that the rules read."""
        found = [name for name in self.inputs(self.steps) if name not in (*MEASURES, "weight")]
        found += [column for rule in self.maintenance for column in rule.reads]
        return list(dict.fromkeys(found))

    @property
    def labels(self) -> list[str]:
        """The columns that a review records, for the next review and for slices."""
        written = [column for step in self.steps for column in step.writes]
        return list(dict.fromkeys([*self.draft.remember, *written]))

    def steps_of(self, kind: str) -> list[Step]:
        """Those that one kind of review runs."""
        steps = [step for step in self.steps if not step.at or kind in step.at]
        end = next((number for number, step in enumerate(steps) if step.last), len(steps))
        return [step for n, step in enumerate(steps) if n <= end or step.role == "weighs"]

    def inputs(self, steps: Iterable[Step]) -> list[str]:
        """The columns that some steps read and none before them writes."""
        known = {f"previous_{column}" for column in self.draft.remember}
        found: list[str] = []
        for step in steps:
            found += [column for column in step.reads if column not in known]
            known.update(step.writes)
        return list(dict.fromkeys(found))


def bind(name: str, draft: UnboundRulebook, given: Mapping[str, Any]) -> Rulebook:
    """Fill in the parameters and check every part."""
    place = f"The rulebook {name}"
    values = parameters.settle(draft.parameters, given, place)
    schedule = parameters.settings(draft.schedule, values, place)
    rulebook = Rulebook(
        name=name,
        draft=draft,
        values=values,
        defaults=parameters.settings(draft.defaults, values, place),
        schedule=Schedule.read(schedule, f"{place}, schedule"),
        steps=tuple(_parts(draft.steps, "step", STEPS, values, place)),
        maintenance=tuple(_parts(draft.maintenance, "rule", RULES, values, place)),
        remarks=tuple(
            parameter.warning
            for key, parameter in draft.parameters.items()
            if parameter.warning and key not in given
        ),
    )
    _check_order(rulebook, place)
    return rulebook


def _parts(
    rows: Rows, key: str, known: Mapping[str, type[PartT]], values: Mapping[str, Any], book: str
) -> Iterator[PartT]:
    """The steps or rules that apply. A row with `given` depends on those parameters."""
    for number, row in enumerate(rows, 1):
        place = f"{book}, {key} {number}"
        body = dict(row)
        name = body.pop(key, None)
        only = body.pop("given", {})
        name = name.lower() if isinstance(name, str) else name
        if not isinstance(name, str) or name not in known:
            problem = f"`{name}` is not a known {key}" if name else f"it has no `{key}`"
            raise RulebookError(f"{place}: {problem}. {nearest(str(name), known)}")
        if _is_given(only, values, place) and parameters.wanted(body, values, place):
            yield known[name].read(parameters.filled_in(body, values), f"{place} ({name})")


def _is_given(only: object, values: Mapping[str, Any], place: str) -> bool:
    """A name asks that the parameter has a value, and a table that some have these values."""
    if isinstance(only, str) and only in values:
        return values[only] is not None
    if isinstance(only, dict) and only.keys() <= values.keys():
        return all(values[name] == only[name] for name in only)
    raise RulebookError(
        f"{place}: `given` must be a parameter's name, or a table of parameters and their values."
    )


def _check_order(rulebook: Rulebook, place: str) -> None:
    for earlier, later in pairwise(rulebook.steps):
        if earlier.role == "weighs" and later.role != "weighs":
            raise RulebookError(
                f"{place} has `{later.name}` after `{earlier.name}`. Move the weights to the end."
            )
    kinds = rulebook.schedule.kinds
    for kind in {kind for step in rulebook.steps for kind in step.at} - kinds:
        raise RulebookError(f"{place} has no review of the kind `{kind}`. {nearest(kind, kinds)}")
