"""Seeded sets of made-up items for comparing solvers. docs/comparing.md describes them."""

import pandas as pd

from hybridlot.formulations.checks import check_choice
from hybridlot.formulations.extensions.interface import Extension
from hybridlot.harness.suites.extended import extended_items
from hybridlot.harness.suites.plain import PLAIN_SUITES, catalogue, plant_catalogue

__all__ = ["SUITES", "catalogue", "plant_catalogue", "suite_extensions", "suite_items"]

SUITES = (*PLAIN_SUITES, "extended")


def suite_items(name: str) -> pd.DataFrame:
    if check_choice("suite", name, SUITES) in PLAIN_SUITES:
        return pd.DataFrame(PLAIN_SUITES[name]())
    return pd.DataFrame(fields for fields, _ in extended_items())


def suite_extensions(name: str) -> list[tuple[Extension, ...]] | None:
    """Each item's own extensions, in a suite that has them."""
    return None if name in PLAIN_SUITES else [extensions for _, extensions in extended_items()]
