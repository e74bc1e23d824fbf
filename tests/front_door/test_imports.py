"""The package loads only what is used, and its imports run one way."""

import ast
import os
import pickle
import pkgutil
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest
from layout import LINKED, copy_as_installed, source_files

import hybridlot as hl
from hybridlot.cli.main import app
from support import ROOT, run_python

SLOW = {"scipy", "pyomo", "casadi", "matplotlib", "optuna", "mpmath", "hybridlot.harness"}
HELP = ["--help", "--version", *(f"{c.callback.__name__} --help" for c in app.registered_commands)]


def printed_and_loaded(commands, folder):
    script = (
        "import sys, hybridlot.cli.main as cli\n"
        "for command in sys.argv[1:]:\n"
        "    try: cli.main(command.split())\n"
        "    except SystemExit as ended: assert not ended.code\n"
        "print(*sys.modules)"
    )
    ran = run_python("-c", script, *commands, cwd=folder)
    assert ran.returncode == 0, ran.stderr
    *lines, modules = ran.stdout.splitlines()
    return lines, set(modules.split())


def test_help_loads_nothing_slow(tmp_path):
    lines, loaded = printed_and_loaded(HELP, tmp_path)
    assert sum(line.startswith(("Usage: hybridlot", "hybridlot 0")) for line in lines) == len(HELP)
    assert not loaded & {*SLOW, "pandas", "pyarrow"}


def test_solving_loads_nothing_slow_but_pandas(tmp_path):
    lines, loaded = printed_and_loaded(["solve"], tmp_path)
    assert lines[0] == "paper example: make everything"
    assert loaded & {*SLOW, "pandas"} == {"pandas"}


def test_the_plugin_loads_casadi_only_to_solve(tmp_path):
    script = "import sys, hybridlot.plugin; print('casadi' in sys.modules)"
    assert run_python("-c", script, cwd=tmp_path).stdout == "False\n"


def test_names_are_listed_at_once_and_loaded_on_first_use(tmp_path):
    script = (
        "import sys, hybridlot as hl\n"
        "print({*hl.__all__, 'plots', 'math'} <= set(dir(hl)), 'numpy' in sys.modules)\n"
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
    branches = [node for node in tree.body if isinstance(node, ast.If)]
    block = next(node for node in branches if ast.unparse(node.test) == "TYPE_CHECKING")
    typed = {name.name: node.module for node in block.body for name in node.names}
    loaded = {name: f"hybridlot.{hl._DEFINED_IN[name]}" for name in hl.__all__}
    assert typed == dict.fromkeys(hl._MODULES, "hybridlot") | loaded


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
        "solvers.intervals.wrong_i": "hybridlot.formulations.item",
        "solvers.intervals.wrong_j": "hybridlot.solvers.search.curve",
    }
    package = copy_as_installed(tmp_path)
    for one, other in ("ab", "ba"):
        (package / f"reports/loop_{one}.py").write_text(f"import hybridlot.reports.loop_{other}\n")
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
    assert "No cycles are allowed in hybridlot.reports." in said


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for file in [*source_files().values(), *ROOT.glob("benchmarks/*.py")]:
        for name in re.findall(r"(?m)^ *class (\w+)[(:]", file.read_text("utf-8")):
            places[name].append(file.relative_to(ROOT).as_posix())
    assert len(places) > 100
    assert {name: files for name, files in places.items() if len(files) > 1} == {}


def test_a_checkout_without_symbolic_links_is_imported_from_its_root(tmp_path):
    package = copy_as_installed(tmp_path)
    for name in LINKED:  # as git leaves it on Windows
        shutil.move(package / name, tmp_path / name)
        (package / name).write_text(f"../{name}")
    script = "import hybridlot.formulations.errors as errors; print(errors.__file__)"
    ran = run_python("-S", "-c", script, cwd=tmp_path)  # -S hides any installed copy
    assert Path(ran.stdout.strip()) == tmp_path / "formulations" / "errors.py", ran.stderr
