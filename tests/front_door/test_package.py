"""The examples in docstrings and in examples/ run, and give what they say."""

import doctest
import importlib
import runpy

import pytest
from layout import source_files

from support import ROOT


def test_docstring_examples():
    names = source_files().keys() - {"hybridlot", "hybridlot.__main__"}  # they define nothing
    modules = [importlib.import_module(name) for name in sorted(names)]
    failed, tried = map(sum, zip(*map(doctest.testmod, modules), strict=True))
    assert (failed, tried > 20) == (0, True)


@pytest.mark.plugin
@pytest.mark.parametrize("name", ["shared_machine", "pricing", "network", "scenarios"])
def test_a_pyomo_example_agrees_with_another_method(name):
    example = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert example["with_pyomo"]() == pytest.approx(example["another_way"](), rel=1e-4)


def test_the_own_solver_example():
    runs = runpy.run_path(str(ROOT / "examples" / "own_solver.py"))["compared"]()
    own = runs[runs["solver"] == "nelder_mead"]
    assert own["cost"].tolist() == pytest.approx([12295.06, 12228.33, 11438.28], abs=0.01)
