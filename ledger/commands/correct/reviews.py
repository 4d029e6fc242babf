"""The reviews that read a fact which is being corrected."""

from collections.abc import Iterator, Mapping

import numpy as np

from domain.days import to_day
from domain.events import (
    ReviewRecorded,
    stream_id,
)
from ledger.recording.news import News
from projections.reading import Reading
from projections.tables import events

_e = events.c


def reviews_that_read(reading: Reading, source: str, found: Mapping[str, News]) -> Iterator[str]:
    """The reviews whose candidates had one of these facts by their selection date."""
    market = [
        news.rows
        for news in found.values()
        if news.rows.kind.market and news.rows.kind.name != "taxes"
    ]
    if not market:
        return
    first = min(int(rows["day"].min()) for rows in market)
    recent = _e.since.is_(None) | (_e.since >= first)
    for recorded in reading.of(ReviewRecorded, _e.family == stream_id(source), recent):
        review = recorded.event
        if isinstance(review, ReviewRecorded):
            candidates = set(review.columns.get("candidate", ()))
            for rows in market:
                known = rows["day"] <= to_day(review.selection)
                by_security = "security" in rows.kind.by_name
                names = (
                    [rows.roster[n] for n in np.unique(rows["security"][known])]
                    if by_security
                    else []
                )
                if known.any() and (not by_security or candidates.intersection(names)):
                    yield f"the review of {review.index} effective {review.effective}"
                    break
