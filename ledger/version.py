"""The version of the software, which each publication records."""

VERSION = "1.0.0"
