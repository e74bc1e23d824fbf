"""Interval branch and bound on any function. It knows nothing of lots.

A function is traced once (`symbols`), compiled (`tape`), and then evaluated at points or enclosed
over boxes (`enclosures`). docs/intervals.md gives the argument.
"""
