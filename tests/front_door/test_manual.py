"""The README and the manual: their code runs and type-checks, and they agree with the product."""

import os
import re
import shutil
import sys
import tomllib
from types import ModuleType

import pytest
from layout import copy_as_installed

import hybridlot as hl
from hybridlot import extensions, math, plots, plugin
from hybridlot.files.template import field_table
from support import ROOT, run_python

MODULES = hl, extensions, math, plots, plugin
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("results/**/*.md")]
CODE = {
    page.name: "\n".join(blocks)
    for page in sorted(PAGES)
    if (blocks := re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text("utf-8")))
}


def text_of(path):
    return (ROOT / path).read_text("utf-8")


@pytest.mark.parametrize("page", CODE)
def test_python_in_the_docs_runs_and_prints_what_it_says(page, monkeypatch, capsys, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    script = ModuleType("script")  # a dataclass looks its module up
    monkeypatch.setitem(sys.modules, script.__name__, script)
    exec(CODE[page], vars(script))
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", CODE[page])


def test_python_in_the_docs_type_checks_against_the_installed_package(tmp_path):
    copy_as_installed(tmp_path / "site")
    # As in a user's script, functions need no annotations, and their bodies are still checked.
    lenient = "# mypy: allow-untyped-defs, allow-untyped-calls, allow-incomplete-defs\n"
    mistakes = "import hybridlot as hl\nhl.Item()\nhl.solve(hl.PAPER_EXAMPLE).lot\nhl.solv\n"
    scripts = {f"page_{re.sub(r'[^A-Za-z]', '_', page)}.py": code for page, code in CODE.items()}
    scripts["mistakes.py"] = mistakes
    for name, code in scripts.items():
        (tmp_path / name).write_text(lenient + code, encoding="utf-8")
    checked = run_python(
        *("-m", "mypy", "--config-file", ROOT / "pyproject.toml"),
        *("--cache-dir", ROOT / ".mypy_cache", *scripts),  # which saves reading NumPy again
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    )
    wrong = set(re.findall(r"(?m)^(\S+:\d+): error", checked.stdout))
    assert wrong == {f"mistakes.py:{line}" for line in (3, 4, 5)}, checked.stdout + checked.stderr


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_docs_list_the_fields_as_the_code_has_them():
    page = text_of("docs/model.md")
    page = re.sub(r"\$(.+?)\$", lambda maths: maths[1].replace("_", ""), page)
    for name, *cells in field_table():
        assert f"| `{name}` | {' | '.join(cells)} |" in page


def test_the_interface_page_has_every_public_name():
    quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`(.+?)`", text_of("docs/interface.md")))))
    assert {name for module in MODULES for name in module.__all__} - quoted == set()


def test_the_api_pages_have_every_public_name():
    pages = " ".join(page.read_text("utf-8") for page in ROOT.glob("docs/api/*.md"))
    shown = set(re.findall(r"::: (\S+)", pages)) | {"hybridlot.PAPER_EXAMPLE"}  # it is in the text
    for module in (each for each in MODULES if each.__name__ not in shown):
        assert {f"{module.__name__}.{name}" for name in module.__all__} - shown == set()


def test_the_readme_has_the_table_of_solvers_that_was_measured():
    def table(path):
        return re.search(r"(?m)^\| Solver \|.*\n(\|.*\n)+", text_of(path))[0]

    assert table("README.md") == table("results/solvers.md")


def test_the_version_is_the_same_everywhere():
    version = tomllib.loads(text_of("pyproject.toml"))["project"]["version"]
    assert re.search(r"(?m)^version: (.*)", text_of("CITATION.cff"))[1] == version
    assert re.search(r"(?m)^## (.*)", text_of("CHANGELOG.md"))[1] == version
