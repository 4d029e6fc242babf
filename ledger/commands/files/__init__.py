"""The files that a fund which tracks an index is sent each day."""
