"""Use benchmarks.studies."""

from benchmarks.studies import STUDIES, write_headline, write_study

__all__ = ["STUDIES", "write_headline", "write_study"]
