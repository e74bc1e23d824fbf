"""Solvers that only sample the cost, and the box that they all search."""
