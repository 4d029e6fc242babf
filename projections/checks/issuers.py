"""Share counts and dividends that do not fit the company."""

from collections.abc import Iterator

import numpy as np

from domain.columns import Array
from domain.days import iso
from projections.checks.scene import Flag, Scene, figure, is_near, over
from projections.replay.effects import Renamed, Rescaled


def shares(scene: Scene) -> Iterator[Flag]:
    page = scene.group.page
    if (rows := page.counts.rows(scene.group.today.n)) is None:
        return
    securities = page.counts.facts["security"][rows]
    expected, counts = _counts_after_actions(scene)[securities], scene.market.count[securities]
    moves = counts / expected - 1
    for place, lanes in scene.beyond("shares", securities, np.abs(moves)):
        security = int(securities[place])
        merged = expected[place] + _issued_in_mergers(scene, security)
        lanes = lanes[
            over(np.abs(counts[place] / merged - 1), scene.stretch.bound("shares")[lanes])
        ]
        yield Flag(
            lanes,
            security,
            f"The count is {figure(counts[place])}, {moves[place]:+,.1%} from the "
            f"{figure(expected[place])} that the last count and any actions give. "
            f"{_why_counted(moves[place] + 1)}",
        )


def _counts_after_actions(scene: Scene) -> Array:
    counts = scene.opening.count.copy()
    for step in scene.opening.steps:
        if isinstance(step.effect, Rescaled):
            counts[step.effect.security] *= step.effect.multiplier
        elif isinstance(step.effect, Renamed):
            counts[step.effect.other] = counts[step.effect.security]
    return counts


def _issued_in_mergers(scene: Scene, acquirer: int) -> float:
    """A merger leaves the acquirer's count alone, so its next update brings the new shares."""
    facts = scene.stretch.actions
    rows = (facts["type"] == "merger") & (facts["other"] == acquirer) & (facts.day <= scene.day)
    issued = scene.market.count[facts["security"][rows]] * facts["new"][rows] / facts["held"][rows]
    return float(np.nansum(issued))


def _why_counted(ratio: float) -> str:
    if any(is_near(max(ratio, 1 / ratio), unit) for unit in (1e3, 1e6)):
        return "Likely one of the two is in thousands or millions."
    return "It may be a split or an issue that was not recorded, or a count from before one."


def dividend(scene: Scene) -> Iterator[Flag]:
    if scene.group.today.regulars:
        yield from _large(scene)
        yield from _repeated(scene)


def _large(scene: Scene) -> Iterator[Flag]:
    if not (paid := scene.group.today.regulars):
        return
    quoted = scene.market.currency[paid.security]
    named = np.where(paid.currency < 0, quoted, paid.currency)
    closes = scene.opening.adjusted_close[paid.security]
    amounts = scene.market.converted(paid.amount, named, quoted)
    yields = np.divide(amounts, closes, out=np.zeros(len(closes)), where=closes > 0)
    for place, lanes in scene.beyond("dividend", paid.security, yields):
        yield Flag(
            lanes,
            int(paid.security[place]),
            f"A regular dividend of {figure(amounts[place])} is {yields[place]:,.1%} of the close, "
            f"{figure(closes[place])}. It may be special, or in the wrong unit.",
        )


def _repeated(scene: Scene) -> Iterator[Flag]:
    securities, days, earlier = scene.stretch.repeated_dividends
    today = np.flatnonzero((days > scene.opening.previous_day) & (days <= scene.day))
    if not len(today):
        return
    bounds, gaps = scene.stretch.bound("dividend_days"), scene.days_since(earlier[today])
    close_together = gaps <= bounds.max()
    for row, gap in zip(today[close_together], gaps[close_together], strict=True):
        lanes = scene.holders(securities[row])
        yield Flag(
            lanes[gap <= bounds[lanes]],
            int(securities[row]),
            f"The dividend repeats the one of {iso(earlier[row])}. It may be a moved ex-date; "
            "if so, retract the one that is wrong.",
        )
