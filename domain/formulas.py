"""The divisor and the level, as the methodologies write them.

Every amount is in the index currency, and is a sum of index shares times a price:

    U   yesterday's holdings at yesterday's closes, with any leaver at its stated price
    A   today's holdings at the adjusted previous closes
    M   today's holdings at today's closes
    G   the dividends that a variant reinvests

Each variant has its own divisor D. Bloomberg and S-Network reinvest G at the open, where it
lowers the divisor. Refinitiv reinvests it at the close, where it raises the level, and then resets
the divisor. In the step that does not reinvest, G is zero.
"""

from domain.columns import Array

PRICE, GROSS, NET = range(3)
"""Each variant's place in an array of levels, divisors or dividends. PRICE reinvests nothing."""


def divisor_at_the_open(d: Array, u: Array, a: Array, g: Array | float) -> Array:
    """The divisor moves with the market value, so that nothing done at the open moves the level."""
    moved: Array = d * ((a - g) / u)
    return moved


def level_at_the_close(d: Array, m: Array, g: Array | float) -> Array:
    level: Array = (m + g) / d
    return level


def divisor_for(level: Array, m: Array) -> Array:
    """The divisor that gives a level: on the base date, and after reinvesting at the close."""
    divisor: Array = m / level
    return divisor


def net_of_regular(dividend: Array, tax: Array) -> Array:
    """GROSS reinvests a regular dividend whole, and NET reinvests what the tax leaves."""
    net: Array = dividend * (1 - tax)
    return net


def net_of_special(dividend: Array, tax: Array) -> Array:
    """A special dividend has lowered A in every variant, so NET only gives up the tax on it."""
    net: Array = -dividend * tax
    return net
