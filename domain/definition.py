"""An index's definition: the rules that it is calculated, checked and corrected by."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from difflib import get_close_matches
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    ValidationError,
)
from pydantic_core import ErrorDetails, to_jsonable_python

from domain.conventions import CONVENTIONS, ConventionName, PolicyName
from domain.currencies import currency_code
from domain.errors import InputError

Variant = Literal["price", "gross", "net"]
VARIANTS: tuple[Variant, ...] = get_args(Variant)
LOCAL = "local"
WEEKDAYS = "weekdays"


def _word(value: object) -> object:
    return re.sub("[ _]", "-", value.strip().lower()) if isinstance(value, str) else value


def _code(value: str) -> str:
    code = value.strip()
    if not 0 < len(code) <= 100 or not code.isprintable():
        raise ValueError("a code is 1 to 100 printable characters")
    return code


def _currency(value: str) -> str:
    if code := currency_code(value):
        return code
    raise ValueError("a currency is a three-letter code, such as USD")


def series_name(value: str) -> str:
    """The one spelling of a further series: a currency, or `local`."""
    return LOCAL if value.strip().lower() == LOCAL else _currency(value)


def _country(value: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", value.strip()):
        raise ValueError("a country is a two-letter code, such as US")
    return value.strip().upper().replace("UK", "GB")


def _calendar(value: str) -> str:
    return WEEKDAYS if value.strip().lower() == WEEKDAYS else value.strip().upper()


def _date(value: object) -> object:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValueError("write a date as 2024-01-02") from None
    if not isinstance(value, date):
        raise ValueError("write a date as 2024-01-02")
    if not 1800 <= value.year <= 2200:
        raise ValueError("dates run from 1800 to 2200")
    return value.date() if isinstance(value, datetime) else value


def _no_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _once_each(values: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(values))


Word = BeforeValidator(_word)
Number = BeforeValidator(_no_flag)
Code = Annotated[str, AfterValidator(_code)]
Decimals = Annotated[int, Field(ge=0, le=15), Number]
Count = Annotated[int, Field(ge=0, le=10_000), Number]
Bound = Annotated[float, Field(gt=0), Number]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Rounding(_Section):
    price: Decimals | None = None
    action: Decimals | None = None
    divisor: Decimals | None = None
    level: Decimals | None = None


class Checks(_Section):
    """The bounds of the quality checks. Moves and shares of weight are fractions."""

    jump: Bound = 0.25
    fixing: Bound = 0.05
    stale: Annotated[Count, Field(ge=1)] = 5
    stale_again: Annotated[Count, Field(ge=1)] = 20
    missing: Bound = 0.5
    shares: Bound = 0.5
    dividend: Bound = 0.2
    dividend_days: Count = 5
    divisor: Bound = 0.1
    second_source: Bound = 0.001


class Restatement(_Section):
    """What is absent comes from the convention's policy."""

    policy: Annotated[PolicyName, Word] | None = None
    threshold_bp: Annotated[float, Field(ge=0), Number] = 3.0
    window_days: Count | None = None
    limit_months: Count | None = None
    reference: Code | None = None
    four_eyes: bool = False


class Definition(_Section):
    code: Code
    name: str | None = None
    currency: Annotated[str, AfterValidator(_currency)]
    base_date: Annotated[date, BeforeValidator(_date)]
    base_value: Bound
    calendar: Annotated[str, AfterValidator(_calendar)] = WEEKDAYS
    weighting: Annotated[Literal["float-cap", "equal", "target", "price"], Word] = "float-cap"
    convention: Annotated[ConventionName, Word] = "bloomberg"
    share_updates: Annotated[Literal["immediate", "at-rebalance"], Word] = "immediate"
    variants: Annotated[
        tuple[Annotated[Variant, Word], ...],
        Field(min_length=1),
        BeforeValidator(_listed),
        AfterValidator(_once_each),
    ] = VARIANTS
    also_in: Annotated[
        tuple[Annotated[str, AfterValidator(series_name)], ...],
        BeforeValidator(_listed),
        AfterValidator(_once_each),
    ] = ()
    source: Code | None = None
    withholding: dict[
        Annotated[str, AfterValidator(_country)], Annotated[float, Field(ge=0, le=100), Number]
    ] = {}
    rounding: Rounding = Rounding()
    checks: Checks = Checks()
    restatement: Restatement = Restatement()
    construction: Annotated[dict[str, JsonValue] | None, BeforeValidator(to_jsonable_python)] = None

    @property
    def policy(self) -> PolicyName:
        return self.restatement.policy or CONVENTIONS[self.convention].policy

    @property
    def series(self) -> tuple[str, ...]:
        """The series to publish. The index's own currency is first."""
        return _once_each((self.currency, *self.also_in))


def parse_definition(data: Mapping[str, Any], place: str) -> Definition:
    try:
        return Definition.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
        # A list whose only item is bad is also reported as too short.
        causes = [p for p in problems if p["type"] != "too_short" or not p["input"]]
        lines = [f"{place}: {_describe(problem)}" for problem in causes]
        raise InputError("\n".join(lines)) from None


def _describe(problem: ErrorDetails) -> str:
    path = [part for part in problem["loc"] if isinstance(part, str) and part != "[key]"]
    key = ".".join(path)
    if problem["type"] == "missing":
        return f"`{key}` is missing. Add a line `{key} = ...` above any [section]."
    if problem["type"] == "extra_forbidden":
        return f"`{key}` is not a known key. {_nearest(path)}"
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    return f"`{key}` is {problem['input']!r}; {cause}. Mend that line."


def _nearest(path: list[str]) -> str:
    section: Any = Definition.model_fields[path[0]].annotation if len(path) > 1 else Definition
    if section is not Definition and path[-1] in Definition.model_fields:
        return "Move it above the first [section]."
    known = list(section.model_fields)
    nearest = get_close_matches(path[-1].lower(), known, n=1, cutoff=0)[0]
    return f"The nearest is `{nearest}`; the keys here are {', '.join(known)}."


def changed_keys(
    old: dict[str, object], new: dict[str, object]
) -> dict[str, tuple[object, object]]:
    """Each key that differs between two definitions, such as `checks.jump`, with both values."""
    changed: dict[str, tuple[object, object]] = {}
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(after, dict):
            changed |= {
                f"{key}.{inner}": pair for inner, pair in changed_keys(before, after).items()
            }
        elif before != after:
            changed[key] = (before, after)
    return changed
