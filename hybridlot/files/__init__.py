"""Reading and writing users' files.

`read.py` takes a file through the subpackages: `formats` turns its bytes into cells, `grid` finds
the table among them, `vocabulary` says what a header, unit or number means, and `items` builds
the table of items.
"""
