"""What is left to do."""
