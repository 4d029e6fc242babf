"""Says so where an empty or zero value meets a recorded one, which it leaves in place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from domain.index import Index
from domain.kinds import FX
from domain.warning import warn
from ledger.readers.gaps import VALUES
from ledger.readers.table import Table
from ledger.recording.news import recorded_beside, rows_replaced
from ledger.recording.rows import encode
from projections.journal import Journal


def warn_of_gaps(journal: Journal, index: Index, tables: Sequence[Table]) -> None:
    for table in tables:
        # One bank's holiday is a gap in its fixings, and says nothing against another's.
        if table.gaps is None or table.kind == FX.name:
            continue
        gaps = encode(journal, index.code, [replace(table, rows=table.gaps)])
        recorded = recorded_beside(journal, index, gaps)
        if not len(recorded):
            continue
        name = VALUES[table.kind]
        places = rows_replaced(gaps, recorded)
        met = np.flatnonzero(
            (places >= 0) & (recorded[name][places] > 0) & ~recorded.retracted[places]
        )
        if len(met):
            row = met[0]
            others = f" So do {len(met) - 1:,} more." if len(met) > 1 else ""
            standing = recorded[name][places[row]]
            warn(
                f"{gaps.place(row)}: the {name} is empty or zero, so the {standing:g} that is "
                f"recorded for {gaps.named(row)} stands.{others} To withdraw a fact, record its "
                "row with `retract` set to true."
            )
