"""When each index first read the corrected closes, fixings, counts, dividends and attributes.

A resent file may bring these by the thousand, so they are dated by watching one replay of the
official history. Only a reading that plainly changes a figure is reported.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from domain import kinds
from domain.columns import Array
from domain.days import BEGINNING, END, NEVER, Day
from domain.rounding import rounded
from ledger.commands.correct import attributes
from ledger.commands.correct.submission import Submission
from ledger.commands.correct.told import Told
from projections.facts import RETRACT
from projections.official import lanes_of, official_periods, published_spans
from projections.replay.amounts import Amounts
from projections.replay.fixings import Fixings
from projections.replay.group import Group
from projections.replay.holdings import Holdings
from projections.replay.lanes import Lane
from projections.replay.periods import Period

READS = ["error", "index", "day"]
"""The columns of a table of readings."""

_WATCHED = (kinds.PRICES, kinds.FX, kinds.SHARES, kinds.DIVIDENDS)


def plain_readings(submission: Submission) -> pd.DataFrame:
    """The first day on which each index read each error, where that is plain to see."""
    watch = _Watch(dict(_watched_rows(submission)), attributes.attribute_rows(submission))
    watched = [rows for rows in (*watch.rows.values(), watch.attributes) if len(rows)]
    if not watched:
        return pd.DataFrame(columns=READS)
    journal = submission.told.journal
    first = min(int(rows["day"].min()) for rows in watched)
    spans = published_spans(journal, dict.fromkeys(journal.family.source.published, first))
    with submission.writing.replay(journal, sealed_only=True, quiet=True) as replay:
        for periods in official_periods(journal, lanes_of(journal, spans), spans):
            for group in replay.days(periods, opens=True):
                watch.see(group, periods)
    found = [each[READS] for each in watch.readings(submission.told, first) if len(each)]
    if not found:
        return pd.DataFrame(columns=READS)
    return pd.concat(found).groupby(["error", "index"], as_index=False).min()


def _watched_rows(submission: Submission) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each kind's rows in order of date. A retraction has no values."""
    errors = submission.rows
    others = errors.loc[~errors["table"].isin([kind.name for kind in _WATCHED]), "error"]
    for kind in _WATCHED:
        if (news := submission.news.get(kind.name)) is None:
            continue
        rows = news.rows
        of_kind = (errors["table"] == kind.name).to_numpy()
        table = pd.DataFrame({"error": errors["error"].to_numpy()[of_kind], "day": rows["day"]})
        for column in kind.columns:
            cells = rows[column.name]
            is_number = column.holds == "number"
            table[column.name] = np.where(rows[RETRACT], np.nan, cells) if is_number else cells
        watched = submission.in_reach[of_kind] & ~table["error"].isin(others).to_numpy()
        if watched.any():
            yield kind.name, table[watched]


class _Watch:
    """Compares each row with what the market had, on the day that the row takes effect."""

    def __init__(self, rows: Mapping[str, pd.DataFrame], attributes: pd.DataFrame) -> None:
        self.rows = rows
        self.attributes = attributes
        self._seen: dict[Group, tuple[Holdings, list[int]]] = {}
        """The holdings and the other currencies that were last compared in each group."""
        self._read: list[pd.DataFrame] = []
        self._closes: list[pd.DataFrame] = []
        """The closes that differ, whether or not an index held the security that day."""
        self._counts: list[pd.DataFrame] = []
        """The same for counts."""
        self._followed: list[pd.DataFrame] = []
        self._carried: Array = np.empty(0)

    def see(self, group: Group, periods: Mapping[Lane, Period]) -> None:
        eve = group.setting.calendar.on_or_before(group.day - 1)
        if group.is_open:
            self._carried = group.market.close.copy()
            return
        due = {
            name: rows.iloc[slice(*rows["day"].to_numpy().searchsorted([eve, group.day], "right"))]
            for name, rows in self.rows.items()
        }
        due = {name: rows for name, rows in due.items() if len(rows)}
        if not due and self.attributes.empty:
            return
        lanes = group.lanes
        published = np.array(
            [key in periods and periods[key].first <= group.day for key in lanes.keys]
        )
        if (rows := due.get(kinds.PRICES.name)) is not None:
            self._closes.append(self._other_closes(group, rows))
            self._read.append(_held(group, self._closes[-1], published))
        if (rows := due.get(kinds.SHARES.name)) is not None:
            self._counts.append(_other_counts(group, rows))
            following = published & lanes.rules.follows_counts
            self._followed.append(_held(group, self._counts[-1], following))
        if (rows := due.get(kinds.DIVIDENDS.name)) is not None:
            self._read += _dividends_read(group, rows, published)
        if (rows := due.get(kinds.FX.name)) is not None:
            self._read.append(_fixings_read(group, rows, published))
        if len(self.attributes):
            self._read += self._attributes_read(group, published)

    def _attributes_read(self, group: Group, published: Array) -> Iterator[pd.DataFrame]:
        """An attribute stays in force, so an index may first read it long after its date."""
        rules = group.lanes.rules
        rows = attributes.in_force(self.attributes, group)
        requoted = attributes.other_currencies(group, rows)
        state = (group.lanes.holdings, [*requoted["error"], *np.flatnonzero(published).tolist()])
        seen = self._seen.get(group)
        if seen is None or seen[0] is not state[0] or seen[1] != state[1]:
            self._seen[group] = state
            yield _held(group, requoted, published)
        # An index with withholding rates of its own may not go by the market's.
        taxed = np.array(["net" in d.variants and not d.withholding for d in rules.definitions])
        for retaxed in attributes.other_tax_rates(group, rows):
            yield _held(group, retaxed, published & taxed & (rules.base_day < group.day))

    def _other_closes(self, group: Group, rows: pd.DataFrame) -> pd.DataFrame:
        market = group.market
        security = rows["security"].to_numpy()
        days = rows["day"].to_numpy()
        given = rows["close"].to_numpy()
        used = rounded(given, group.setting.rounding.price)
        is_last = np.where(
            given > 0, market.closed_on[security] <= days, market.closed_on[security] == days
        )
        close = np.where(given > 0, np.where(used > 0, used, given), self._carried[security])
        differs: Array = is_last & (close != market.close[security])
        return rows[differs].assign(taken=group.day)

    def readings(self, told: Told, first: Day) -> Iterator[pd.DataFrame]:
        """Those of members, and those of securities that joined or were weighted afterwards."""
        yield from self._read
        if not any(map(len, (*self._closes, *self._counts))):
            return
        entries = _entries(told, first)
        if any(map(len, self._closes)):
            closes = pd.concat(self._closes)[["error", "security", "taken"]]
            for name in ("eve", "priced_on"):
                yield closes.merge(entries.rename(columns={name: "taken"}))
        if any(map(len, self._counts)):
            yield from _counts_read(
                told, pd.concat(self._counts), pd.concat(self._followed), entries
            )


def _held(group: Group, rows: pd.DataFrame, lanes: Array) -> pd.DataFrame:
    """Each row with each index that holds its security, among some lanes."""
    holdings = group.lanes.holdings
    held = (
        np.isin(holdings.security, rows["security"]) & lanes[holdings.lane] & (holdings.shares > 0)
    )
    codes = np.array([key.code for key in group.lanes.keys], dtype=object)
    holders = pd.DataFrame(
        {"security": holdings.security[held], "index": codes[holdings.lane[held]]}
    )
    return rows[["error", "security"]].merge(holders.drop_duplicates()).assign(day=group.day)


def _other_counts(group: Group, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that give a security other float shares than it had."""
    market = group.market
    security = rows["security"].to_numpy()

    def new(name: str, old: Array) -> Array:
        return np.where(rows[name].isna(), old[security], rows[name])

    free = np.fmin(new("free_float", market.free_float), new("foreign_limit", market.foreign_limit))
    floating = rows["shares"].to_numpy() * np.fmin(free, 1.0)
    differs: Array = (rows["shares"].to_numpy() > 0) & (
        np.abs(floating - market.float_shares(security)) > 0
    )
    return rows[differs].assign(taken=group.day)


def _counts_read(
    told: Told, counts: pd.DataFrame, followed: pd.DataFrame, entries: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    """An index reads a count at once if it follows counts, or when it next counts the member."""
    counts = counts[["error", "security", "day", "taken"]].astype(np.int64).sort_values("day")
    later = told.journal.facts(kinds.SHARES, int(counts["day"].min()))
    nexts = pd.DataFrame({"security": later["security"], "until": later.day}).astype(np.int64)
    counts = pd.merge_asof(
        counts,
        nexts,
        left_on="day",
        right_on="until",
        by="security",
        direction="forward",
        allow_exact_matches=False,
    )
    counts = counts.fillna({"until": END}).drop(columns="day")
    counts = counts[counts["taken"] < counts["until"]]
    # Index shares that are set on the same day, from a weight or outright, override the count.
    overridden = entries.loc[~entries["counts"], ["index", "security", "day"]].drop_duplicates()
    followed = followed[followed["error"].isin(counts["error"])]
    followed = followed.merge(overridden, how="left", indicator=True)
    yield followed[followed["_merge"] == "left_only"]
    counted = counts.merge(entries[entries["counts"]], on="security")
    yield counted[(counted["taken"] <= counted["day"]) & (counted["day"] < counted["until"])]


def _dividends_read(group: Group, rows: pd.DataFrame, published: Array) -> list[pd.DataFrame]:
    rules = group.lanes.rules
    started = published & (rules.base_day < group.day)
    reinvesting = np.array([each.variants != ("price",) for each in rules.definitions])
    special = rows["type"] == "special"
    return [
        _held(group, _other_amounts(rows[special], group.today.specials), started),
        _held(group, _other_amounts(rows[~special], group.today.regulars), started & reinvesting),
    ]


def _other_amounts(rows: pd.DataFrame, paid: Amounts | None) -> pd.DataFrame:
    """The dividends whose amount is not the one that the day paid. A retraction pays nothing."""
    old = np.zeros(len(rows))
    if paid:
        days = np.broadcast_to(paid.day, len(paid.security))
        amounts = dict(zip(zip(paid.security, days, strict=True), paid.amount, strict=True))
        old[:] = [amounts.get(key, 0) for key in zip(rows["security"], rows["day"], strict=True)]
    differs: Array = np.nan_to_num(rows["amount"].to_numpy()) != old
    return rows[differs]


def _fixings_read(group: Group, rows: pd.DataFrame, published: Array) -> pd.DataFrame:
    """An index reads a fixing that changes the rate at which one of its members is converted."""
    market = group.market
    lanes = group.lanes
    holdings = lanes.holdings
    converts = np.zeros((len(lanes), len(market.currencies)), dtype=bool)
    converts[holdings.lane, market.currency[holdings.security]] = True
    before = market.fixings.last_fixings(market.row - 1)
    today = market.fixings.last_fixings(market.row)
    rates = lanes.rates()
    found = []
    for error, day, base, quote, rate in rows.itertuples(index=False):
        pair = (base, quote)
        none = (np.nan, NEVER)
        fixed_on = today.get(pair, none)[1]
        if fixed_on > day or (not rate > 0 and fixed_on < day):
            continue
        right = today | {pair: (rate, day) if rate > 0 else before.get(pair, none)}
        other = Fixings(right).table(lanes.rules.currencies, market.currencies)[0] != rates
        reads = published & (other[lanes.rules.currency] & converts).any(axis=1)
        found += [(error, lanes.keys[lane].code, group.day) for lane in np.flatnonzero(reads)]
    return pd.DataFrame(found, columns=READS)


def _entries(told: Told, first: Day) -> pd.DataFrame:
    """Each published `day` on which an `index` set the index shares of a `security`.

    It was valued at the closes of the `eve`, and perhaps of the day that it was `priced_on`.
    `counts` says that its index shares came from its share count.
    """
    family = told.journal.family
    indices = [family.indices[code] for code in family.source.published]
    tables = []
    for kind in (kinds.REBALANCES, kinds.CHANGES):
        facts = told.journal.facts(kind, first, told.last_published, indices=indices)
        about = []
        for batch in facts.batches:
            index = indices[batch.stream]
            calendar = told.journal.calendar(index)
            day = calendar.on_or_after(batch.day)
            eve = calendar.on_or_before(day - 1) if day > index.base_day else NEVER
            by_float = index.definition_on(day).weighting == "float-cap"
            was_read = day <= family.published_through(index.code) and not told.is_treated(
                batch.part
            )
            about.append((index.code, day, eve, by_float, was_read))
        table = pd.DataFrame(about, columns=["index", "day", "eve", "counts", "was_read"])
        table = table.astype({"day": int, "eve": int, "counts": bool, "was_read": bool})
        table = table.iloc[facts.batch].assign(security=facts["security"], priced_on=BEGINNING)
        table["counts"] &= np.isnan(facts["index_shares"])
        if kind is kinds.REBALANCES:
            table["counts"] &= np.isnan(facts["weight"])
            table["priced_on"] = np.where(np.isnan(facts["weight"]), BEGINNING, facts["priced_on"])
        else:
            table["counts"] &= facts["replaces"] < 0
            table["was_read"] &= facts["change"] != "remove"
        tables.append(table[table["was_read"]])
    return pd.concat(tables, ignore_index=True)
