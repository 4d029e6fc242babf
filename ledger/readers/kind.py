"""Tells which kind of fact a table holds."""

from collections.abc import Collection

from domain.errors import InputError
from domain.kinds import KINDS, Kind
from ledger.readers.grid import Grid
from ledger.readers.names import ADJUSTED, NAMES, folded, header_key
from ledger.readers.table import ReadOptions
from ledger.readers.words import known_word

_MAJOR_CURRENCIES = {"usd", "eur", "jpy", "gbp", "chf", "cad", "aud", "cny", "hkd", "sek"}
_RATIOS = {"ratio", "split", "splits", "splitratio", "splitfactor", "stocksplits"}


def kind_named(name: str) -> Kind:
    """The kind that a user asks for, in the singular too."""
    for kind in KINDS.values():
        singular = kind.name.replace("ies", "y").replace("xes", "x").removesuffix("s")
        if folded(name) in (kind.name, singular):
            return kind
    raise InputError(f"{name!r} is not a kind of table. Use one of {', '.join(KINDS)}.")


def kind_by_name(name: str) -> str | None:
    return next((kind for kind in KINDS if name.casefold().lstrip().startswith(kind)), None)


def find_kind(grid: Grid, options: ReadOptions) -> Kind:
    if named := options.kind or kind_by_name(grid.sheet or "") or kind_by_name(grid.name):
        return kind_named(named)
    keys = {header_key(text) for text in (*grid.headers, *options.column, *options.set)}
    fitting = _by_word(grid) or _fitting(keys)
    if len(fitting) == 1:
        return KINDS[fitting[0]]
    cause = f"fits {' and '.join(fitting)} alike" if fitting else "does not tell what it holds"
    raise InputError(
        f"{grid.name}: the header ({listed(grid.headers)}) {cause}. "
        + (ratio_remedy(grid) or f"Say which with --kind: {', '.join(fitting or KINDS)}.")
    )


def ratio_remedy(grid: Grid) -> str | None:
    """Vendors write a split's ratio either way up, so one is never read."""
    if _RATIOS.isdisjoint(map(header_key, grid.headers)):
        return None
    return (
        "A ratio could be either way up, so write splits as a table of actions with the columns "
        "ex_date, security, type, held, new. A 4-for-1 split has type split, held 1 and new 4."
    )


def listed(headers: Collection[str]) -> str:
    names = [repr(header[:40]) for header in headers if header]
    return ", ".join(names[:20] + ["..."] * (len(names) > 20))


def _by_word(grid: Grid) -> list[str]:
    """A first row that says `split`, `special` or `remove` tells more than any header."""
    if not len(grid):
        return []
    first = {
        header_key(header): cells for header, cells in zip(grid.headers, grid.columns, strict=True)
    }
    return [
        kind.name
        for kind in KINDS.values()
        for column in kind.columns
        if column.words
        and any(known_word(first[n][0], column) for n in NAMES[column.name] if n in first)
        and first.keys() & {*NAMES["ex_date"], "afterclose"}
    ]


def _fitting(keys: set[str]) -> list[str]:
    def has(*fields: str) -> bool:
        return any(keys.intersection(NAMES[field]) for field in fields)

    security, dated = has("security"), has("date", "ex_date", "effective_date", "after_close")
    effective = bool(keys & {"effectivedate", "afterclose"})
    close = has("close") or bool(keys.intersection(ADJUSTED))
    bar = {"open", "high", "low"} <= keys
    changes = security and has("change", "replaces") and (effective or not close)
    actions = security and has("type") and (has("held", "other") or "exdate" in keys)
    dividends = security and has("amount") and ("amount" in keys or not close)
    shares = security and has("shares", "free_float", "foreign_limit")
    weights = security and has("weight", "index_shares", "factor")
    signs = {
        "fx": has("base") and (has("quote") or not security),
        "taxes": has("country") and has("rate", "retract") and not security,
        "changes": changes and not actions and not has("held"),
        "actions": actions and not dividends,
        "dividends": dividends,
        "shares": shares and not bar,
        "rebalances": (weights or (effective and len(keys - {"pricedon"}) == 2)) and not changes,
        "prices": close and dated and not (changes or actions),
        "holidays": dated and not (security or close) and has("closed", "reason"),
    }
    return [kind for kind, sign in signs.items() if sign] or _plain(keys, security, dated)


def _plain(keys: set[str], security: bool, dated: bool) -> list[str]:
    """The kinds that have no telling column."""
    if not security:
        if len(keys & _MAJOR_CURRENCIES) > 1:
            return ["fx", "prices"]
        return ["prices"] if (dated or "" in keys) and len(keys - {"retract"}) > 1 else []
    if "retract" in keys and dated and len(keys) == 3:
        # The bare key of a fact to withdraw.
        if "date" in keys:
            return ["prices", "shares", "securities"]
        return ["dividends"] if "exdate" in keys else ["changes", "rebalances"]
    attributes = {"name", "currency", "country", "incorporation", "reit", "sector"}
    return ["securities"] if keys & attributes or (not dated and len(keys) > 1) else []
