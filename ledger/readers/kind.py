"""Tells which kind of fact a table holds. A kind needs evidence for it."""

import re
from typing import NamedTuple

from domain.errors import InputError
from domain.kinds import FX, KINDS, LEVELS, PRICES, Kind
from ledger.readers import vendors
from ledger.readers.grid import Grid, listed
from ledger.readers.names import ADJUSTED, FURTHER_NAMES, KNOWN, NAMES, folded, header_key
from ledger.readers.objections import objection_to
from ledger.readers.pairs import Pair, names_a_pair, pair_in
from ledger.readers.table import ReadOptions
from ledger.readers.units import is_currency
from ledger.readers.words import known_word

_MAJOR_CURRENCIES = {"usd", "eur", "jpy", "gbp", "chf", "cad", "aud", "cny", "hkd", "sek"}
_ALSO_TICKERS = {"all", "amd", "cop", "gel", "mad", "pen", "sos", "top"}


class Found(NamedTuple):
    kind: Kind
    why: str | None
    """What the kind was assumed from, or None if the user said it."""


def kind_named(name: str) -> Kind:
    """The kind that a user asks for, in the singular too."""
    for kind in (*KINDS.values(), LEVELS):
        singular = kind.name.replace("ies", "y").replace("xes", "x").removesuffix("s")
        if folded(name) in (kind.name, singular):
            return kind
    raise InputError(f"{name!r} is not a kind of table. Use one of {', '.join(KINDS)}.")


def kind_by_name(name: str) -> str | None:
    return next((kind for kind in KINDS if name.casefold().lstrip().startswith(kind)), None)


def pair_in_name(name: str) -> Pair | None:
    """A download of one currency's history may have its pair nowhere but in the file's name."""
    stem = name.partition(".")[0]
    return pair_in(stem) if names_a_pair(stem) else None


def find_kind(grid: Grid, options: ReadOptions, download: vendors.Download | None) -> Found:
    if options.kind:
        return Found(kind_named(options.kind), None)
    named = kind_by_name(grid.sheet or "") or kind_by_name(grid.name)
    keys = {*grid.keys.values(), *map(header_key, (*options.column, *options.set))}
    if named in (None, PRICES.name) and _holds_pairs(grid, keys, named):
        return Found(FX, "its header")
    if named:
        return Found(KINDS[named], "its name")
    if download:
        return Found(KINDS[download.kind], "its header")
    if pair_in_name(grid.name) and keys.isdisjoint(NAMES["security"]):
        return Found(FX, "its name")
    return Found(_by_header(grid, keys), "its header")


def _holds_pairs(grid: Grid, keys: set[str], named: str | None) -> bool:
    """Columns that are named for currency pairs are fixings, and never securities."""
    if not keys.isdisjoint(NAMES["security"]) and not grid.owners:
        return False
    if grid.owners:
        labels = [grid.owners[column] for column in grid.keys if grid.owners[column]]
    elif keys.isdisjoint(NAMES["close"]):
        labels = [grid.headers[n] for n, key in grid.keys.items() if key and key not in KNOWN]
    else:
        return False
    pairs = list(filter(names_a_pair, dict.fromkeys(labels)))
    if pairs and (named or len(pairs) < len(set(labels))):
        raise InputError(
            f"{grid.name}: seems to hold closes by its {'name' if named else 'other columns'}, but "
            f"{listed(pairs)} would be fixings. Say which to read with --kind prices or --kind fx, "
            "and leave out other columns with --ignore HEADER."
        )
    return bool(pairs)


def _by_header(grid: Grid, keys: set[str]) -> Kind:
    fitting = _by_word(grid) or _fitting(keys)
    if len(fitting) != 1:
        cause = f"fits {' and '.join(fitting)} alike" if fitting else "does not tell what it holds"
        raise InputError(
            f"{grid.name}: the header ({listed(grid.headers)}) {cause}. "
            + (ratio_remedy(grid) or "")
            + f"Say which with --kind: {', '.join(fitting or KINDS)}."
        )
    if objection := objection_to(fitting[0], grid):
        raise InputError(
            f"{grid.name}: its header would make it a table of {fitting[0]}, but {objection}. "
            + (ratio_remedy(grid) or "")
            + f"Say what it holds with --kind: {', '.join(KINDS)}."
        )
    return KINDS[fitting[0]]


def ratio_remedy(grid: Grid) -> str | None:
    """Vendors write a split's ratio either way up, so one is never read."""
    if not any(re.fullmatch(vendors.SPLIT_HEADERS, key) for key in grid.keys.values()):
        return None
    return (
        "A ratio could be either way up, so write splits as a table of actions with the columns "
        "ex_date, security, type, held, new. A 4-for-1 split has type split, held 1 and new 4. "
    )


def _by_word(grid: Grid) -> list[str]:
    """A first row that says `split`, `special` or `remove` tells more than any header."""
    first = {key: grid.columns[column] for column, key in grid.keys.items()}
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
    amount = has("amount") or ("exdate" in keys and not keys.isdisjoint(vendors.DIVIDEND_HEADERS))
    changes = security and has("change", "replaces") and (effective or not close)
    actions = security and has("type") and (has("held", "other") or "exdate" in keys)
    dividends = security and amount and ("amount" in keys or not close)
    shares = security and has("shares", "free_float", "foreign_limit")
    weights = security and has("weight", "index_shares", "factor")
    says_if_shut = has("closed", "reason") or not keys.isdisjoint(FURTHER_NAMES["open"][1:])
    fixings = has("base") and (has("quote") or not security)
    signs = {
        "fx": fixings or (not security and has("rate") and bool(keys & {"pair", "currencypair"})),
        "taxes": has("country") and has("rate", "retract") and not security,
        "changes": changes and not actions and not has("held"),
        "actions": actions and not dividends,
        "dividends": dividends,
        "shares": shares and not bar,
        "rebalances": (weights or (effective and len(keys - {"pricedon"}) == 2)) and not changes,
        "prices": close and dated and not (changes or actions or (fixings and not security)),
        "holidays": dated and not (security or close) and says_if_shut,
    }
    return [kind for kind, sign in signs.items() if sign] or _plain(keys, security, dated)


def _plain(keys: set[str], security: bool, dated: bool) -> list[str]:
    """The kinds that have no telling column."""
    if not security:
        others = keys - KNOWN - {""}
        are_currencies = len(others) > 1 and others.isdisjoint(_ALSO_TICKERS)
        if len(keys & _MAJOR_CURRENCIES) > 1 or (are_currencies and all(map(is_currency, others))):
            return ["fx", "prices"]
        return ["prices"] if (dated or "" in keys) and len(keys - {"retract"}) > 1 else []
    if "retract" in keys and dated and len(keys) == 3:
        # The bare key of a fact to withdraw.
        if "date" in keys:
            return ["prices", "shares", "securities"]
        return ["dividends"] if "exdate" in keys else ["changes", "rebalances"]
    attributes = {"name", "currency", "country", "incorporation", "reit", "sector"}
    return ["securities"] if keys & attributes or (not dated and len(keys) > 1) else []
