"""Taking over a live index, and running it in parallel."""
