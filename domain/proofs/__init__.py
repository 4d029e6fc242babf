"""The open formats in which an outsider is shown that a level was published."""
