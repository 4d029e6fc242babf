"""A small, exact solver of linear programmes. It shares no code and no method with the product."""

from fractions import Fraction


def lowest(costs, rows):
    """The least of `costs` . x over x >= 0, where each row (a, b) says a . x <= b.

    None if no x meets the rows. It uses the dual simplex method with Bland's rule, in fractions,
    so no cost may be negative.
    """
    count = len(costs)
    table = [
        [*map(Fraction, terms), *(Fraction(int(n == m)) for m in range(len(rows))), Fraction(bound)]
        for n, (terms, bound) in enumerate(rows)
    ]
    prices = [*map(Fraction, costs), *[Fraction(0)] * (len(rows) + 1)]
    basis = list(range(count, count + len(rows)))
    while broken := [n for n, row in enumerate(table) if row[-1] < 0]:
        leaving = min(broken, key=basis.__getitem__)
        row = table[leaving]
        choices = [column for column, cell in enumerate(row[:-1]) if cell < 0]
        if not choices:
            return None
        entering = min(choices, key=lambda column: prices[column] / -row[column])
        pivot = [cell / row[entering] for cell in row]
        table = [_eliminated(each, pivot, entering) for each in table]
        table[leaving] = pivot
        prices = _eliminated(prices, pivot, entering)
        basis[leaving] = entering
    return -prices[-1]


def _eliminated(row, pivot, column):
    times = row[column]
    return [a - times * b if b else a for a, b in zip(row, pivot, strict=True)] if times else row
