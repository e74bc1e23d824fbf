import shutil
import subprocess

import pytest

from hybridlot.formulations.wording import TextTable
from hybridlot.writers.document import Heading, write_for_print
from hybridlot.writers.latex import escaped

NAMES = [
    r"\input{x} 50% & $a_b^c$ #1 ~",
    "[1] *",
    "a--b <c> |",
    "β = π é ß £ §",
    "螺栓 \x07",
    "x " * 30,
]


@pytest.mark.parametrize(
    ("text", "written"),
    [
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("50% & $a_b$", r"50\% \& $\$$a\_b$\$$"),
        ("a--b", "a-{}-b"),
        ("Größe β", r"Gr\"{o}\ss{}e $\beta$"),
        ("two\n\nlines", "two lines"),
    ],
)
def test_text_stays_text(text, written):
    assert escaped(text) == written


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs pdflatex")
def test_tables_of_any_names_compile_with_booktabs_alone(tmp_path):
    table = TextTable(["Name of the item", "Solved"], [[name, "5%"] for name in NAMES])
    write_for_print(tmp_path, [Heading("Two (tables)"), table, table])
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\input{tables/two-tables}\par\input{tables/two-tables-2}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout
    assert ".pfb" in ran.stdout
    assert "pk>" not in ran.stdout.replace("\n", "")  # a bitmap font, which is Type 3
