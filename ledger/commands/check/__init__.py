"""The quality checks, as `check`, `publish` and `levels` run them."""
