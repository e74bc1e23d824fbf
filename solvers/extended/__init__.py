"""Items with extensions, posed to the interval search."""
