"""Cells in rows and columns, and where among them the table of items is."""
