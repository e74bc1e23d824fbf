"""The block for MILP hosts. docs/linear-proof.md gives the method."""
