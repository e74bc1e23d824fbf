"""Turning a sheet of cells into a table of items, with each field in its own unit."""
