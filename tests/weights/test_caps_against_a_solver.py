"""Random caps on random members, against solvers that work another way."""

import math
import os
import random
from fractions import Fraction
from itertools import combinations

import pytest

from domain.construction.errors import ReviewError
from tests.weights.capping import capped
from tests.weights.simplex import lowest

SEEDS = range(int(os.environ.get("INDEX_LEDGER_CAP_SEEDS", "40")))
TINY = Fraction(1, 10**8)
"""Every member must keep some weight."""


class Case:
    def __init__(self, seed, fewest, most):
        self.random = random.Random(seed)
        count = self.random.randint(fewest, most)
        spread = self.random.choice([0.3, 1, 2.5])
        self.sizes = {f"S{n:02}": self.random.lognormvariate(0, spread) for n in range(count)}
        self.first = [size / sum(self.sizes.values()) for size in self.sizes.values()]
        choices = {"company": 2 * count, "sector": 4, "country": 3}
        self.attributes = {
            column: [f"g{self.random.randrange(choice)}" for _ in range(count)]
            for column, choice in choices.items()
        }
        self.lines = range(count)

    def groups(self, column):
        labels = self.attributes[column] if column else list(self.lines)
        return [{n for n in self.lines if labels[n] == label} for label in sorted(set(labels))]

    def percent(self, low, high):
        return min(max(round(self.random.uniform(low, high), 2), 0.01), 1.0)

    def cap(self, column):
        """A limit that is near the least that could hold, and sometimes a floor."""
        even = 1 / len(self.groups(column))
        cap = {"of": column, "limit": self.percent(0.97 * even, 1.9 * even)}
        if self.random.random() < 0.3:
            cap["floor"] = self.percent(0.1 * even, 0.8 * even)
        return cap

    def result(self, caps):
        try:
            found = capped(self.sizes, *caps, **self.attributes)
        except ReviewError:
            return None
        return [found[name] for name in self.sizes]

    def at_most(self, lines, bound):
        return [int(n in lines) for n in self.lines], Fraction(str(bound))

    def at_least(self, lines, bound):
        return [-int(n in lines) for n in self.lines], -Fraction(str(bound))

    def rows(self, caps):
        rows = [self.at_most(self.lines, 1), self.at_least(self.lines, 1)]
        rows += [self.at_least({n}, TINY) for n in self.lines]
        for cap in caps:
            groups = self.groups(cap["of"])
            rows += [self.at_most(group, cap["limit"]) for group in groups]
            if "floor" in cap:
                rows += [self.at_least(group, cap["floor"]) for group in groups]
            if "largest" in cap:
                chosen = combinations(groups, min(cap["largest"], len(groups)))
                rows += [self.at_most(set().union(*each), cap["together"]) for each in chosen]
        return rows

    def is_possible(self, rows):
        return lowest([0] * len(self.lines), rows) is not None


def dot(one, other):
    return sum(a * b for a, b in zip(one, other, strict=True))


def meets(weights, rows):
    return all(dot(terms, weights) <= bound + 1e-9 for terms, bound in rows)


@pytest.mark.parametrize("seed", SEEDS)
def test_limits_and_floors_give_the_nearest_weights_or_are_truly_impossible(seed):
    case = Case(seed, 4, 10)
    columns = case.random.sample([None, "company", "sector", "country"], case.random.randint(1, 4))
    caps = [case.cap(column) for column in columns]
    rows = case.rows(caps)
    found = case.result(caps)
    assert (found is not None) == case.is_possible(rows)
    if found:
        assert meets(found, rows)
        assert case.result(caps[::-1]) == found
        # Relative entropy is convex, so it is least where no allowed move goes down its slope.
        slope = [math.log(new / old) for new, old in zip(found, case.first, strict=True)]
        costs = [Fraction(round((each - min(slope)) * 10**9), 10**9) for each in slope]
        assert float(lowest(costs, rows)) == pytest.approx(dot(costs, found), abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_largest_are_held_beside_other_caps_whenever_they_can_be(seed):
    case = Case(seed, 5, 7)
    even = 1 / len(case.groups("company"))
    largest = {"largest": 2, "together": case.percent(1.9 * even, 3 * even)}
    caps = [case.cap("company") | largest, case.cap("sector")]
    rows = case.rows(caps)
    found = case.result(caps)
    assert (found is not None) == case.is_possible(rows)
    assert found is None or meets(found, rows)


@pytest.mark.parametrize("seed", SEEDS)
def test_those_over_a_line_are_held_whenever_they_can_be(seed):
    case = Case(seed, 4, 6)
    even = 1 / len(case.lines)
    over = case.percent(0.6 * even, 1.1 * even)
    together = case.percent(0.25, 0.7)
    caps = [{"of": None, "limit": case.percent(1.2 * even, 3 * even)}]
    caps[0] |= {"over": over, "together": together}
    caps += [case.cap("sector")] * (seed % 2)

    def rows_if(large):
        small = [case.at_most({n}, over) for n in case.lines if n not in large]
        return [*case.rows(caps), *small, case.at_most(large, together)]

    found = case.result(caps)
    if found is None:
        subsets = (each for count in case.lines for each in combinations(case.lines, count))
        assert not any(case.is_possible(rows_if(large)) for large in subsets)
        return
    assert meets(found, rows_if({n for n in case.lines if found[n] > over + 1e-9}))
    if len(caps) == 1:
        by_size = [new for _, new in sorted(zip(case.first, found, strict=True))]
        assert by_size == pytest.approx(sorted(by_size))
        scales = [found[n] / case.first[n] for n in case.lines if found[n] < over - 1e-9]
        assert scales == pytest.approx(scales[:1] * len(scales))


def by_bisection(sizes, total, limit):
    """Search for the one scale at which the sizes, each held to the limit, add up to the total."""
    low, high = 1e-9, 1e9
    for _ in range(100):
        scale = (low * high) ** 0.5
        if sum(min(size * scale, limit) for size in sizes) < total:
            low = scale
        else:
            high = scale
    return [min(size * high, limit) for size in sizes]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_five_largest_agree_with_the_method_worked_in_its_three_parts(seed):
    case = Case(seed, 25, 40)
    order = sorted(case.lines, key=case.first.__getitem__, reverse=True)
    sizes = [case.first[n] for n in order]
    expected = by_bisection(sizes, 1, 0.15)
    if sum(expected[:5]) > 0.55:
        five = by_bisection(sizes[:5], 0.55, 0.15)
        expected = five + by_bisection(sizes[5:], 0.45, five[-1])
    found = case.result([{"limit": 0.15, "largest": 5, "together": 0.55}])
    assert sum(sorted(found)[-5:]) <= 0.55 + 1e-9
    # Where the others cannot hold 45% beneath the fifth, the method alone gives no weights.
    if sum(expected) == pytest.approx(1):
        assert [found[n] for n in order] == pytest.approx(expected, abs=1e-9)
