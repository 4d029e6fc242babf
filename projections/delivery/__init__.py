"""The tables that a fund is sent, for any number of a family's indices at once.

Each table has the column `index`, and no row says anything of another index than its own.
"""
