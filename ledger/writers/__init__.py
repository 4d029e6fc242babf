"""Writes tables to the terminal and to files."""
