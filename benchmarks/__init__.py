"""Measurements. Each module is a command, `make bench-NAME`, and writes its figures into the docs."""
