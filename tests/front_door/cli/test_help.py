"""`--help` may not import the slow modules, so it restates a few of their constants."""

import inspect

import pytest

import hybridlot as hl
from hybridlot.cli import compare, plan
from hybridlot.files.template import SUFFIXES
from hybridlot.harness.cases import DECISIONS
from hybridlot.harness.suites import SUITES
from hybridlot.solvers.methods.registry import SOLVERS


@pytest.mark.parametrize(
    ("command", "function"), [(compare.compare, hl.compare), (plan.plan, hl.plan)]
)
def test_a_flag_has_the_default_of_the_python_argument(command, function):
    flags, arguments = (inspect.signature(each).parameters for each in (command, function))
    shared = (flags.keys() & arguments.keys()) - {"capacity"}  # which the command requires
    assert "time_limit" in shared
    assert {n: flags[n].default for n in shared} == {n: arguments[n].default for n in shared}


@pytest.mark.parametrize(
    ("command", "choices"), [("compare", [*SUITES, *SOLVERS, *DECISIONS]), ("template", SUFFIXES)]
)
def test_help_lists_every_choice(cli, command, choices):
    text = cli(command, "--help").out
    assert not [choice for choice in choices if choice not in text]
