"""Reads tables, ticks and TOML files as people save them."""
