"""Dropping the read models and making them again from the events."""

import warnings

import pandas as pd
from sqlalchemy import Connection, delete

from domain.days import BEGINNING
from domain.errors import CalculationError, LedgerWarning
from ledger.store.application import DISPOSABLE
from ledger.store.writing import Writing
from projections import provisional
from projections.checkpoints import Keeper
from projections.figures import calculate
from projections.official import lanes_of, official_legs
from projections.replay.run import Replay
from projections.views import last_day


def rebuild(writing: Writing) -> pd.DataFrame:
    """An index that cannot be calculated is warned of, and the others go ahead."""
    for table in DISPOSABLE:
        writing.connection.execute(delete(table))
    receipts = []
    for source in writing.sources():
        writing.take_snapshot(source, writing.version(writing.index(source).id))
        journal = writing.journal(source, whole_family=True)
        with writing.replay(journal) as replay:
            faults = fill(replay, writing.connection, list(journal.family.indices))
        for fault in dict.fromkeys(faults.values()):
            warnings.warn(fault, LedgerWarning, stacklevel=2)
        receipts += [(code, code not in faults) for code in sorted(journal.family.indices)]
    return pd.DataFrame(receipts, columns=["index", "rebuilt"])


def fill(replay: Replay, store: Connection, codes: list[str]) -> dict[str, str]:
    """Save checkpoints and unpublished levels, and say why any index has none."""
    faults: dict[str, str] = {}
    while left := [code for code in codes if code not in faults]:
        savepoint = store.begin_nested()
        try:
            _fill(replay, store, left)
        except CalculationError as error:
            savepoint.rollback()
            faults |= dict.fromkeys([error.index] if error.index in left else left, str(error))
        else:
            savepoint.commit()
            break
    return faults


def _fill(replay: Replay, store: Connection, codes: list[str]) -> None:
    journal = replay.journal
    indices, published = journal.family.indices, journal.family.source.published
    # Earlier eras are all published, and nothing starts from their checkpoints.
    lasts = {code: last_day(journal, indices[code]) for code in codes}
    spans = {
        code: (min(published.get(code, BEGINNING) + 1, last), last) for code, last in lasts.items()
    }
    ends = [journal.calendar(indices[code]).on_or_before(last) for code, last in lasts.items()]
    keeper = Keeper(store, [*ends, *(published[code] for code in codes if code in published)])
    lanes = lanes_of(journal, spans)
    for legs in official_legs(journal, lanes, spans):
        provisional.save(journal, store, lanes, calculate(replay, lanes, legs, keeper=keeper))
