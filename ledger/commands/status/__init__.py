"""What is left to do, for one index or for thousands. Nothing is written."""
