"""Returns, and where they came from."""
