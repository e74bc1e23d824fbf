"""Public docstrings describe every argument, in NumPy's style."""

import dataclasses
import inspect
import re

import pytest

import hybridlot as hl
from hybridlot import plots, plugin
from hybridlot.formulations.block.data import LotSizingBlockData

RESULTS = [hl.Solution, hl.Plan, hl.Simulation, plugin.TrueCost]
METHODS = [hl.Item.replace, hl.Problem.cost, hl.Problem.lot_bounds, LotSizingBlockData.fix_policy]
PUBLIC = [getattr(module, name) for module in (hl, plugin, plots) for name in module.__all__]
FUNCTIONS = [each for each in PUBLIC if inspect.isfunction(each)]
BUILT_BY_USERS = [hl.Item, plugin.LotSizingBlock, plugin.LinearLotSizingBlock]


def described(thing, heading):
    """The names in a section that have a description under them."""
    section = re.search(rf"(?ms)^{heading}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", inspect.getdoc(thing))
    entries = re.findall(r"(?m)^(\S.*?)(?: : .*)?\n +\S", section[1] if section else "")
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def name_of(thing):
    return f"{thing.__module__}.{thing.__qualname__}"


@pytest.mark.parametrize("thing", [*FUNCTIONS, *METHODS, *BUILT_BY_USERS], ids=name_of)
def test_every_argument_is_described_and_no_other(thing):
    arguments = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing).parameters
    assert described(thing, "Parameters") == set(arguments) - {"self"}


@pytest.mark.parametrize("result", RESULTS, ids=name_of)
def test_every_attribute_of_a_result_is_described(result):
    fields = {field.name for field in dataclasses.fields(result) if not field.name.startswith("_")}
    assert fields <= described(result, "Attributes")


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_a_function_says_what_it_returns_and_raises_and_has_an_example(function):
    headings = re.findall(r"(?m)^(\w+)\n-+$", inspect.getdoc(function))
    assert {"Returns", "Raises", "Examples"} <= set(headings)
