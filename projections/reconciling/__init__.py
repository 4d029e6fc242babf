"""Comparing an index with another administrator's, and finding why they differ."""
