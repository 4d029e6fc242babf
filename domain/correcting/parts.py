"""Grouping errors into parts, each of which gets one decision."""

from collections.abc import Callable, Hashable

import pandas as pd

from domain.corrections import AGES
from domain.days import Day
from domain.policies import Judge


def parts_of(
    errors: pd.DataFrame, reads: pd.DataFrame, judge_of: Callable[[str], Judge], discovered: Day
) -> pd.DataFrame:
    """The `part` of each error that an index has read, numbered with the youngest first.

    `errors` says whether each is `lasting`. `reads` has the first `day` on which each `index` read
    each `error`, and the `kind` that it is there. An error's part follows from these alone, so no
    other row can change it. The result also has its `kind` in the first index, and the `age` at
    which it is youngest, as a place in AGES.
    """
    aged = _aged(reads, judge_of, discovered).sort_values(["error", "index"])
    found = errors.loc[aged["error"].unique(), ["lasting"]]
    found["kind"] = aged.groupby("error")["kind"].first()
    found["age"] = aged.groupby("error")["age"].min()
    found["seen"] = _by_policy(aged)
    found["disputed"] = _disputed(aged).reindex(found.index, fill_value=-1)
    found["part"] = found.groupby(["age", "kind", "lasting", "seen", "disputed"]).ngroup()
    return pd.DataFrame(found[["part", "kind", "age"]])


def _aged(reads: pd.DataFrame, judge_of: Callable[[str], Judge], discovered: Day) -> pd.DataFrame:
    """With each reading's age, and a number for the policy, bounds and calendar that it meets."""
    policies: dict[Hashable, int] = {}
    ages: dict[tuple[int, Day], int] = {}
    rows = []
    for code, day in reads[["index", "day"]].drop_duplicates().itertuples(index=False):
        judge = judge_of(code)
        bounds = (judge.name, judge.window_days, judge.limit_months, judge.calendar)
        policy = policies.setdefault(bounds, len(policies))
        if (policy, day) not in ages:
            ages[policy, day] = AGES.index(judge.age(day, discovered))
        rows.append((code, day, policy, ages[policy, day]))
    return reads.merge(pd.DataFrame(rows, columns=["index", "day", "policy", "age"]))


def _by_policy(aged: pd.DataFrame) -> "pd.Series[int]":
    """A number that is equal for errors which the same policies see at the same ages."""
    seen = aged.groupby(["error", "policy"])["age"].min().unstack(fill_value=len(AGES))
    return seen.groupby(list(seen.columns)).ngroup()


def _disputed(aged: pd.DataFrame) -> "pd.Series[int]":
    """It matters which index sees which, where an error has two kinds, or two ages in a policy."""
    ages = aged.groupby(["error", "policy"])["age"].transform("nunique")
    kinds = aged.groupby("error")["kind"].transform("nunique")
    disputed = aged[(ages > 1) | (kinds > 1)]
    sightings = disputed["index"] + ":" + disputed["age"].astype(str) + disputed["kind"]
    words = sightings.groupby(disputed["error"]).agg(",".join)
    return pd.Series(pd.factorize(words, sort=True)[0], index=words.index)
