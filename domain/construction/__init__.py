"""Rulebooks: when an index is reviewed, whom it selects, and what happens between reviews."""
