"""Taking a review back."""

import datetime as dt

from domain.days import to_day
from domain.events.base import Event, Filing


class ReviewWithdrawn(Event):
    """An unpublished review no longer counts, so that it can be held again under other rules.

    The facts that follow this event retract its rebalance.
    """

    topic = "review-withdrawn"
    first_format = 2
    effective: dt.date

    def filing(self) -> Filing:
        return Filing(self.topic, to_day(self.effective))
