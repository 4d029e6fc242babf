"""Share counts and dividends that do not fit the company."""

from collections.abc import Iterator

import numpy as np

from domain.columns import Array
from domain.days import iso
from projections.checks.day import CheckedDay, Flag
from projections.checks.measures import figure, is_near, over
from projections.replay.effects import Renamed, Rescaled


def shares(today: CheckedDay) -> Iterator[Flag]:
    updates = today.group.quarter.counts
    rows = updates.rows(today.group.today.n)
    if rows is None:
        return
    securities = updates.facts["security"][rows]
    expected = _counts_after_actions(today)[securities]
    counts = today.market.count[securities]
    moves = counts / expected - 1
    bounds = today.period.bound("shares")
    for place, lanes in today.beyond("shares", securities, np.abs(moves)):
        security = int(securities[place])
        merged = expected[place] + _issued_in_mergers(today, security)
        lanes = lanes[over(np.abs(counts[place] / merged - 1), bounds[lanes])]
        yield Flag(
            lanes,
            security,
            f"The count is {figure(counts[place])}, {moves[place]:+,.1%} from the "
            f"{figure(expected[place])} that the last count and any actions give. "
            f"{_why_counted(moves[place] + 1)}",
        )


def _counts_after_actions(today: CheckedDay) -> Array:
    counts = today.opening.count.copy()
    for step in today.opening.steps:
        if isinstance(step.effect, Rescaled):
            counts[step.effect.security] *= step.effect.multiplier
        elif isinstance(step.effect, Renamed):
            counts[step.effect.news] = counts[step.effect.olds]
    return counts


def _issued_in_mergers(today: CheckedDay, acquirer: int) -> float:
    """A merger leaves the acquirer's count alone, so its next update brings the new shares."""
    facts = today.period.actions
    rows = (facts["type"] == "merger") & (facts["other"] == acquirer) & (facts.day <= today.day)
    issued = today.market.count[facts["security"][rows]] * facts["new"][rows] / facts["held"][rows]
    return float(np.nansum(issued))


def _why_counted(ratio: float) -> str:
    if any(is_near(max(ratio, 1 / ratio), unit) for unit in (1e3, 1e6)):
        return "Likely one of the two is in thousands or millions."
    return "It may be a split or an issue that was not recorded, or a count from before one."


def dividend(today: CheckedDay) -> Iterator[Flag]:
    if today.group.today.regulars:
        yield from _large(today)
        yield from _repeated(today)


def _large(today: CheckedDay) -> Iterator[Flag]:
    if not (paid := today.group.today.regulars):
        return
    quoted = today.market.currency[paid.security]
    named = np.where(paid.currency < 0, quoted, paid.currency)
    closes = today.opening.adjusted_close[paid.security]
    amounts = today.market.converted(paid.amount, named, quoted)
    yields = np.divide(amounts, closes, out=np.zeros(len(closes)), where=closes > 0)
    for place, lanes in today.beyond("dividend", paid.security, yields):
        yield Flag(
            lanes,
            int(paid.security[place]),
            f"A regular dividend of {figure(amounts[place])} is {yields[place]:,.1%} of the close, "
            f"{figure(closes[place])}. It may be special, or in the wrong unit.",
        )


def _repeated(today: CheckedDay) -> Iterator[Flag]:
    securities, days, earlier = today.period.repeated_dividends
    rows = np.flatnonzero((days > today.opening.previous_day) & (days <= today.day))
    if not len(rows):
        return
    bounds = today.period.bound("dividend_days")
    gaps = today.days_since(earlier[rows])
    close_together = gaps <= bounds.max()
    for row, gap in zip(rows[close_together], gaps[close_together], strict=True):
        lanes = today.holders(securities[row])
        yield Flag(
            lanes[gap <= bounds[lanes]],
            int(securities[row]),
            f"The dividend repeats the one of {iso(earlier[row])}. It may be a moved ex-date; "
            "if so, retract the one that is wrong.",
        )


def unmarked_reit(today: CheckedDay) -> Iterator[Flag]:
    """The tax table knows a REIT by `reit` alone, which older ledgers may lack."""
    paid = [each for each in (today.group.today.regulars, today.group.today.specials) if each]
    if not paid or not today.attributes.is_ever("security_type", "reit"):
        return
    payers = np.unique(np.concatenate([each.security for each in paid]))
    payers = payers[today.market.reit[payers] < 0]
    places, types = today.attribute("security_type")
    definitions = today.lanes.rules.definitions
    for security in payers[places[payers] == types.index("reit")].tolist():
        yield Flag(
            [lane for lane in today.holders(security) if "net" in definitions[lane].variants],
            security,
            "It pays a dividend and its `security_type` is a REIT, but no `reit` is recorded for "
            "it, so the net level takes the ordinary tax rate. `record` a `securities` row for it "
            "with `reit` true or false, and a `date` after the last published day.",
        )
