"""The business of an index: facts, formulas and policies. No I/O and no clock."""
