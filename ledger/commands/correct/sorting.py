"""Sorting the errors of a submission into parts, and setting the ordinary facts aside."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.correcting.parts import parts_of
from domain.corrections import AGES, Age
from domain.days import Day
from domain.errors import CalculationError
from ledger.commands.correct.errors import kinds_as_told
from ledger.commands.correct.readings import READS, plain_readings
from ledger.commands.correct.scenarios import Scenarios
from ledger.commands.correct.submission import Submission
from ledger.progress import progress


class Alike(NamedTuple):
    """Rows that get one decision."""

    rows: Array
    error: str
    errors: Mapping[str, str]
    """By index, where it is of another kind there."""
    age: Age
    lasting: bool
    held_back: bool = False


def sort(submission: Submission, scenarios: Scenarios) -> list[Alike]:
    """Each error is dated by when each index first read it. One that none read is in no part."""
    if not scenarios.everything():
        return []
    rows = submission.rows
    reads = _first_readings(submission, scenarios)
    if reads.empty:
        return []
    reads["kind"] = kinds_as_told(submission.told, submission.index, submission.news, rows, reads)
    found = parts_of(rows, reads, submission.told.judge, submission.request.discovered)
    groups = []
    for _, errors in found.groupby("part"):
        first = errors.index[0]
        kind = str(errors["kind"].iloc[0])
        others = reads[(reads["error"] == first) & (reads["kind"] != kind)]
        groups.append(
            Alike(
                rows=rows["error"].isin(errors.index).to_numpy(),
                error=kind,
                errors=dict(zip(others["index"], others["kind"], strict=True)),
                age=AGES[errors["age"].iloc[0]],
                lasting=bool(rows["lasting"][first]),
            )
        )
    return groups


def _first_readings(submission: Submission, scenarios: Scenarios) -> pd.DataFrame:
    """One replay dates the plain errors, however many they are. Scenarios date the rest."""
    rows = submission.rows[submission.in_reach]
    found = [plain_readings(submission)] if rows["error"].nunique() > 1 else []
    for plain in found:
        rows = rows[~rows["error"].isin(plain["error"])]
    errors = rows.drop_duplicates("error")
    with progress("Dating the errors") as report:
        search = _Search(submission, scenarios, lambda done: report(done / len(errors)))
        for _, theirs in errors.groupby("table", sort=False):
            search.through(theirs["error"].to_numpy())
    if search.reads or not found:
        found.append(pd.DataFrame(search.reads, columns=READS))
    return pd.concat(found, ignore_index=True).astype({"error": np.intp, "day": np.int64})


class _Search:
    """Finds the errors that change a published figure by halving, so strangers cost little."""

    def __init__(
        self, submission: Submission, scenarios: Scenarios, report: Callable[[int], None]
    ) -> None:
        self._submission = submission
        self._scenarios = scenarios
        self._report = report
        self._done = 0
        self._harmless = submission.no_rows()
        self.reads: list[tuple[int, str, Day]] = []

    def through(self, errors: Array) -> None:
        """Each scenario has the harmless rows so far, so that they are harmless together too."""
        chosen = self._harmless | self._submission.rows["error"].isin(errors).to_numpy()
        first_days = self._first_days(chosen, int(errors[0]))
        if not first_days:
            self._harmless = chosen
        elif len(errors) == 1:
            self.reads += [(int(errors[0]), code, day) for code, day in first_days.items()]
        else:
            for half in np.array_split(errors, 2):
                self.through(half)
            return
        self._done += len(errors)
        self._report(self._done)

    def _first_days(self, chosen: Array, error: int) -> dict[str, Day]:
        try:
            found = self._scenarios.right(chosen)
        except CalculationError as failure:
            # It gives no level without the rest of the correction, so it goes by its date.
            family = self._submission.told.journal.family
            index = family.indices[failure.index or family.source.code]
            return {index.code: max(int(self._submission.rows["since"][error]), index.base_day)}
        return {code: found.first_day(code) for code in found.rows_by_index}
