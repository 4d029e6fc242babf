"""Which event gave the rate that a dividend was taxed at."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from domain.events import DefinitionAmended, IndexCreated
from domain.kinds import TAXES
from projections.divisor_steps import Row, row
from projections.facts import Facts
from projections.filings import look_up
from projections.replay.group import Group
from projections.replay.market import country_code
from projections.tables import events


class TaxRates:
    """For a lane that is alone in its group, on the day that it has just closed."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._definition = group.lanes.rules.definitions[0]

    def of(self, security: int) -> Iterator[Row]:
        """No row if there is no net level, or no rate."""
        market = self._group.market
        name = self._group.journal.roster[security]
        country = country_code(market.tax_country[security])
        if "net" not in self._definition.variants or country is None:
            return
        if (rate := self._definition.withholding.get(country)) is not None:
            whose = "the definition's rate"
            position = self._defined_at
        elif len(places := np.flatnonzero(self._table["country"] == country)):
            last = places[-1]
            table = self._table
            for_reit = market.reit[security] == 1 and not np.isnan(table["reit_rate"][last])
            rate = float(table["reit_rate" if for_reit else "rate"][last])
            whose = "the REIT rate" if for_reit else "the rate"
            position = int(table.position[last])
        else:
            return
        detail = f"{whose} for {country}, in per cent"
        yield row("tax rate", security=name, detail=detail, after=rate, position=position)

    @cached_property
    def _table(self) -> Facts:
        group = self._group
        return group.journal.facts(TAXES, last=group.day, hidden=group.setting.hidden)

    @cached_property
    def _defined_at(self) -> int:
        """An index keeps its definitions in the order of their events."""
        journal = self._group.journal
        index = journal.family.indices[self._group.lanes.keys[0].code]
        mine = events.c.originator_id == index.id
        positions = sorted(
            row.position
            for topic in (IndexCreated.topic, DefinitionAmended.topic)
            for row in look_up(
                journal.connection, journal.select(events.c.position, kind=topic).where(mine)
            )
        )
        in_force = [each.definition is self._definition for each in index.amendments]
        return int(positions[in_force.index(True)])
