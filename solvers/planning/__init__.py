"""Many items on one machine. docs/planning.md gives the method."""
