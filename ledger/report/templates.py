"""Filling the templates of the report and the fact sheet, which write figures in one way."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import pycountry
from jinja2 import Environment, PackageLoader, StrictUndefined

from domain.definition import Definition
from domain.rounding import rounded
from ledger.version import VERSION
from ledger.writers.terminal import plain
from projections.views import label

_NO_VALUE = "\N{EN DASH}"


def filled(template: str, definition: Definition, **values: Any) -> str:
    """The HTML for one index. Its levels have the decimals that its definition gives them."""
    decimals = 2 if definition.rounding.level is None else definition.rounding.level
    level = _formatted(f",.{decimals}f")
    environment = Environment(
        loader=PackageLoader("ledger.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters |= {
        "level": lambda value: level(float(rounded(value, decimals))),
        "percent": _formatted("z,.2f", 100, "%"),
        "signed": _formatted("+z,.2f", 100, "%"),
        "move": _formatted("+z,.4f", 100, "%"),
        "bp": _formatted("z,.2f"),
        "ratio": _formatted("z,.2f"),
        "count": _formatted(",d"),
        "divisor": lambda value: f"{value:,.{8 if 0 < value < 1e5 else 2}f}",
        "day": lambda value: _NO_VALUE if value is None else f"{value:%Y-%m-%d}",
        "long_day": lambda value: f"{value.day} {value:%B %Y}",
        "day_and_month": lambda value: f"{value.day} {value:%B}",
        "country": _country_name,
        "label": label,
    }
    return environment.get_template(template).render(
        values, definition=definition, software=VERSION
    )


def _formatted(spec: str, scale: float = 1, unit: str = "") -> Callable[[Any], str]:
    return lambda value: _NO_VALUE if pd.isna(value) else f"{value * scale:{spec}}{unit}"


def _country_name(code: object) -> object:
    """What is no country's code, such as "5 others", stays as it is."""
    country = pycountry.countries.get(alpha_2=code) if isinstance(code, str) else None
    return code if country is None else getattr(country, "common_name", country.name)


def _as_text(value: object) -> object:
    """Marks that would reorder or hide what follows them are spelled out."""
    if value is None or (isinstance(value, float) and pd.isna(value)):
        return ""
    return plain(value) if type(value) is str else value
