"""The new rows of a request, as errors: each is one row, one rebalance or one moved fact."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from domain import kinds
from domain.columns import Array
from domain.correcting.moves import TERMS, Half, connected, moves
from domain.days import END, Day
from domain.index import Index
from domain.policies import ERRORS
from ledger.commands.correct.carrying import Carried, keys_of
from ledger.commands.correct.classing import errors_in, keeps_its_close, old_cells, was_in_force
from ledger.commands.correct.keys import DEFINITION
from ledger.commands.correct.told import Told
from ledger.recording.news import News, date_spans
from projections.facts import RETRACT

_GRAVEST_FIRST = tuple(dict.fromkeys(("action", "member", *ERRORS)))
"""An error whose rows are of several kinds counts as the first of them here."""

_CLASSED_BY_OLD_VALUE = (kinds.SHARES, kinds.CORPORATE_ACTIONS)
"""The facts about the market whose kind of error depends on what they replace."""

_COLUMNS = {"table": object, "place": np.intp, "kind": object, "since": np.int64}
_SECURITIES = ("security", "other")


def errors_of(
    told: Told,
    index: Index,
    found: Mapping[str, News],
    amended: Day | None,
    carried: Sequence[Carried] = (),
) -> pd.DataFrame:
    """A row for each new row, in the order that facts come to be needed, and for a definition.

    `table` and `place` say where the row is in the news, `security` and `other` whom it names, and
    `own_kind` what it would mend alone. `error` is the number of the first row of its error. That
    error has a `kind`, is dated `since` its earliest row, and may be `lasting`. One that no
    calculation reads is dated END.
    """
    tables = [_described(told, index, found[name]) for name in kinds.KINDS if name in found]
    if amended is not None:
        definition = {"table": DEFINITION, "place": 0, "kind": DEFINITION, "since": amended}
        tables.append(pd.DataFrame([definition | dict.fromkeys(_SECURITIES, -1)]))
    if not tables:
        tables.append(pd.DataFrame(columns=[*_COLUMNS, *_SECURITIES]))
    rows = pd.concat(tables, ignore_index=True).astype(
        _COLUMNS | dict.fromkeys(_SECURITIES, np.intp)
    )
    rows["error"] = _error_numbers(rows, told, index, found, carried)
    rows["own_kind"] = rows["kind"]
    if rows["error"].nunique() < len(rows):
        rows["since"] = rows.groupby("error")["since"].transform("min")
        rows["kind"] = _gravest(rows)
    rows["lasting"] = _is_lasting(rows, told.last_published)
    return rows


def _gravest(rows: pd.DataFrame) -> Array:
    """For each row, the kind of its error."""
    # A dividend that should have been an action, or the reverse, is of the wrong type.
    is_mixed = rows.groupby("error")["table"].transform("nunique") > 1
    ranks = rows["own_kind"].mask(is_mixed, "action").map(_GRAVEST_FIRST.index)
    found: Array = np.array(_GRAVEST_FIRST, dtype=object)[
        ranks.groupby(rows["error"]).transform("min")
    ]
    return found


def kinds_as_told(
    told: Told, index: Index, found: Mapping[str, News], rows: pd.DataFrame, reads: pd.DataFrame
) -> Array:
    """The kind of each `error` that an `index` reads, beside the facts that this index was told.

    An earlier correction may have reached the published days of some indices and not of others.
    """
    errors = reads["error"].to_numpy()
    seen: Array = rows["kind"].to_numpy(dtype=object)[errors]
    disputable = [found[kind.name] for kind in _CLASSED_BY_OLD_VALUE if kind.name in found]
    if not disputable:
        return seen
    for view, codes in told.other_views(reads["index"].unique()):
        own = rows["own_kind"].copy()
        for news in disputable:
            in_table = rows["table"] == news.rows.kind.name
            own[in_table] = errors_in(view, index, view.beside(index, news))
        theirs = reads["index"].isin(codes).to_numpy()
        seen[theirs] = _gravest(rows.assign(own_kind=own))[errors[theirs]]
    return seen


def _described(told: Told, index: Index, news: News) -> pd.DataFrame:
    rows = news.rows
    names = [column.name for column in rows.kind.columns if column.holds == "security"]
    named = dict(zip(_SECURITIES, (rows[name] for name in names), strict=False))
    if rows.kind.whole:
        named["security"] = np.where(rows[RETRACT], -1, rows["security"])
    return pd.DataFrame(
        {
            "table": rows.kind.name,
            "place": np.arange(len(rows)),
            "kind": errors_in(told, index, told.beside(index, news)),
            "since": np.where(keeps_its_close(news), END, rows["day"]),
            **dict.fromkeys(_SECURITIES, -1),
            **named,
        }
    )


def _is_lasting(rows: pd.DataFrame, last_published: Day) -> "pd.Series[bool]":
    """An action changes share counts and members.

    Closes are per share as it left them, under its new identifier, and in a corrected currency.
    """
    is_action = rows["table"] == kinds.CORPORATE_ACTIONS.name
    in_reach = rows["since"] <= last_published
    acts = in_reach & rows["kind"].isin(["action", "merger or delisting"])
    lasting = rows.loc[acts & (is_action | (rows["table"] == kinds.CHANGES.name)), "error"]
    changes_the_unit = is_action | (rows["kind"] == "quote currency")
    acted_on = securities_of(rows[in_reach & changes_the_unit])
    beside_an_action = (rows["table"] == kinds.PRICES.name) & rows["security"].isin(acted_on)
    return rows["error"].isin(lasting) | beside_an_action


def _error_numbers(
    rows: pd.DataFrame,
    told: Told,
    index: Index,
    found: Mapping[str, News],
    carried: Sequence[Carried],
) -> Array:
    retracted: list[Half] = []
    added: list[Half] = []
    pairs: list[tuple[int, int]] = []
    has_retractions = any(news.rows[RETRACT].any() for news in found.values())
    for name, news in found.items():
        start = int((rows["table"] == name).argmax())
        if news.rows.kind.whole:
            for first, stop in date_spans(news.rows["day"]):
                pairs += [(start + first, start + row) for row in range(first + 1, stop)]
        if has_retractions:
            for half, is_retraction in _halves(news, told.beside(index, news), start):
                (retracted if is_retraction else added).append(half)
    if carried:
        numbers = keys_of(found, rows)
        joins = {numbers[each.retraction]: numbers[each.joins] for each in carried}
        retracted = [half for half in retracted if half.row not in joins]
        pairs += joins.items()
    pairs += moves(retracted, added)
    members = np.array(pairs, dtype=np.intp).ravel()
    return connected(len(rows), members, np.arange(len(members)) // 2)


def _halves(news: News, as_told: News, start: int) -> Iterator[tuple[Half, bool]]:
    """The retractions, with the terms that they withdraw, and the rows that bring a new fact."""
    rows = news.rows
    if rows.kind is kinds.REBALANCES:
        yield from _halves_of_rebalances(news, as_told, start)
        return
    if rows.kind is not kinds.CHANGES and rows.kind.name not in TERMS:
        return
    retracts = rows[RETRACT]
    is_new = ~was_in_force(news) | ~was_in_force(as_told)

    def cells(name: str, blank: object) -> Array:
        return np.where(retracts, old_cells(news, name, blank), rows[name])

    terms = [cells(name, np.nan) for name in TERMS.get(rows.kind.name, ())]
    keys = [rows[name] for name in rows.kind.keys]
    if rows.kind is kinds.CHANGES:
        keys.append(cells("change", None))
    for row in np.flatnonzero(retracts | is_new).tolist():
        half = Half(
            row=start + row,
            day=int(rows["day"][row]),
            identity=(rows.kind.name, *(key[row] for key in keys)),
            security=int(rows["security"][row]) if terms else None,
            terms=tuple(term[row] for term in terms),
        )
        yield half, bool(retracts[row])


def _halves_of_rebalances(news: News, as_told: News, start: int) -> Iterator[tuple[Half, bool]]:
    rows = news.rows
    for first, stop in date_spans(rows["day"]):
        retracts = bool(rows[RETRACT][first])
        if retracts:
            members = news.recorded["security"][news.old_rows(first)]
        elif len(news.old_rows(first)) and len(as_told.old_rows(first)):
            continue
        else:
            members = rows["security"][first:stop]
        yield Half(start + first, int(rows["day"][first]), frozenset(members.tolist())), retracts


def by_security(rows: pd.DataFrame) -> Array:
    """A number for each row, equal for rows that an error or a security joins."""
    places = np.arange(len(rows))
    members = [places]
    links = [-1 - rows["error"].to_numpy()]
    for name in _SECURITIES:
        named = rows[name].to_numpy()
        members.append(places[named >= 0])
        links.append(named[named >= 0])
    return connected(len(rows), np.concatenate(members), np.concatenate(links))


def securities_of(rows: pd.DataFrame) -> set[int]:
    return set(np.unique(rows[list(_SECURITIES)].to_numpy()).tolist()) - {-1}
