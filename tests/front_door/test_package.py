import doctest
import importlib
import re
import runpy
from pathlib import Path

import pytest

from hybridlot.files.template import field_table
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("results/**/*.md"))]


def test_docstring_examples():
    # From the source tree, as pkgutil cannot list the subpackages of a plain editable install.
    folders = ("hybridlot", "formulations", "solvers", "harness")
    files = [file.relative_to(ROOT) for name in folders for file in ROOT.glob(f"{name}/**/*.py")]
    files.remove(Path("hybridlot/__init__.py"))  # its functions are tested where they are defined
    dotted = (".".join(file.with_suffix("").parts).removeprefix("hybridlot.") for file in files)
    names = [f"hybridlot.{name}".removesuffix(".__init__") for name in dotted]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    failed, tried = map(sum, zip(*map(doctest.testmod, modules), strict=True))
    assert (failed, tried > 20) == (0, True)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text("utf-8")],
    ids=lambda page: page.name,
)
def test_python_in_the_docs_runs_and_prints_what_it_says(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_docs_list_the_fields_as_the_code_has_them():
    page = (ROOT / "docs" / "model.md").read_text("utf-8")
    page = re.sub(r"\$(.+?)\$", lambda maths: maths[1].replace("_", ""), page)
    for name, *cells in field_table():
        assert f"| `{name}` | {' | '.join(cells)} |" in page


@pytest.mark.plugin
@pytest.mark.parametrize("name", ["shared_machine", "pricing", "network", "scenarios"])
def test_a_pyomo_example_agrees_with_another_method(name):
    example = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert example["with_pyomo"]() == pytest.approx(example["another_way"](), rel=1e-4)


def test_the_own_solver_example():
    runs = runpy.run_path(str(ROOT / "examples" / "own_solver.py"))["compared"]()
    own = runs[runs["solver"] == "nelder_mead"]
    assert own["cost"].tolist() == pytest.approx([12295.06, 12228.33, 11438.28], abs=0.01)
