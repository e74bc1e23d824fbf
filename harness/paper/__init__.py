"""Recomputing the tables and figures of Chiu et al. (2021)."""
