"""Comparing recorded facts with the files that they came from."""
