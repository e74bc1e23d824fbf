"""The package loads only what is used, and its imports run one way."""

import ast
import os
import pickle
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hybridlot as hl
from hybridlot.cli.main import app
from support import ROOT, run_python

SLOW = {"scipy", "pyomo", "casadi", "matplotlib", "optuna", "mpmath", "hybridlot.harness"}
HELP = ["--help", "--version", *(f"{c.callback.__name__} --help" for c in app.registered_commands)]


def printed_and_loaded(arguments, folder):
    script = (
        "import sys, hybridlot.cli.main as cli\n"
        "try: cli.main(sys.argv[1:])\n"
        "except SystemExit as ended: print(ended.code, *sys.modules)"
    )
    *lines, last = run_python("-c", script, *arguments.split(), cwd=folder).stdout.splitlines()
    code, *modules = last.split()
    assert code == "0"
    return lines, set(modules)


@pytest.mark.parametrize("arguments", HELP)
def test_help_loads_nothing_slow(arguments, tmp_path):
    lines, loaded = printed_and_loaded(arguments, tmp_path)
    assert "hybridlot" in lines[0]
    assert not loaded & {*SLOW, "pandas", "pyarrow"}


def test_solving_loads_nothing_slow_but_pandas(tmp_path):
    lines, loaded = printed_and_loaded("solve", tmp_path)
    assert lines[0] == "paper example: make everything"
    assert loaded & {*SLOW, "pandas"} == {"pandas"}


def test_the_plugin_loads_casadi_only_to_solve(tmp_path):
    script = "import sys, hybridlot.plugin; print('casadi' in sys.modules)"
    assert run_python("-c", script, cwd=tmp_path).stdout == "False\n"


def test_names_are_listed_at_once_and_loaded_on_first_use(tmp_path):
    script = (
        "import sys, hybridlot as hl\n"
        "print({*hl.__all__, 'plots'} <= set(dir(hl)), 'numpy' in sys.modules)\n"
        "print(hl.plots.sweep.__module__)\n"
        "from hybridlot import *\n"
        "print(all(globals()[name] is getattr(hl, name) for name in hl.__all__))"
    )
    printed = run_python("-c", script, cwd=tmp_path).stdout
    assert printed.split() == ["True", "False", "hybridlot.plots", "True"]


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'solv'"):
        _ = hl.solv


def test_no_module_hides_a_public_name():
    assert not {found.name for found in pkgutil.iter_modules(hl.__path__)} & set(hl.__all__)


def test_type_checkers_see_the_names_that_are_loaded():
    tree = ast.parse(Path(hl.__file__).read_text("utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    typed = {name.name: node.module for node in block.body for name in node.names}
    loaded = {name: f"hybridlot.{hl._DEFINED_IN[name]}" for name in hl.__all__}
    assert typed == {"plots": "hybridlot", **loaded}


def test_public_callables_unpickle_in_a_new_process(tmp_path):
    public = {name: value for name in hl.__all__ if callable(value := getattr(hl, name))}
    (tmp_path / "public").write_bytes(pickle.dumps(public))
    script = (
        "import pathlib, pickle\n"
        "public = pickle.loads(pathlib.Path('public').read_bytes())\n"
        "import hybridlot as hl\n"
        "print(sum(value is getattr(hl, name) for name, value in public.items()))"
    )
    assert run_python("-c", script, cwd=tmp_path).stdout == f"{len(public)}\n"


def test_the_linter_names_each_import_that_runs_the_wrong_way(tmp_path):
    pytest.importorskip("importlinter")
    wrong = {
        "formulations.wrong_a": "hybridlot.solvers.single",
        "solvers.wrong_b": "hybridlot.harness.runs",
        "solvers.wrong_c": "hybridlot.writers.saving",
        "harness.wrong_d": "hybridlot.files.read",
        "harness.wrong_e": "hybridlot",
        "writers.wrong_f": "hybridlot.formulations.errors",
        "solvers.bridge.wrong_g": "hybridlot.formulations.item",
        "solvers.bridge.wrong_h": "hybridlot.solvers.single",
    }
    linked = ("formulations", "solvers", "harness")
    package = tmp_path / "hybridlot"
    shutil.copytree(ROOT / "hybridlot", package, ignore=lambda *_: linked)
    for name in linked:
        shutil.copytree(ROOT / name, package / name)
    for module, imported in wrong.items():
        (package / f"{module.replace('.', '/')}.py").write_text(f"import {imported}\n")
    linter = "from importlinter.cli import lint_imports_command as lint; lint()"
    ran = subprocess.run(
        [sys.executable, "-c", linter, "--no-cache", "--config", ROOT / "pyproject.toml"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    said = " ".join(ran.stdout.split())
    assert ran.returncode == 1
    assert not [name for name, other in wrong.items() if f"{name} -> {other} (l.1)" not in said]
