"""The work of each command: it gathers, lets the domain decide, and appends."""
