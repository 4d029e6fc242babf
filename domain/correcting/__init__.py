"""The rules of correction, as pure functions from errors to a plan."""
