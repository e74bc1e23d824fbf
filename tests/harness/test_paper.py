import re

import pandas as pd
import pytest
from matplotlib.figure import Figure

from hybridlot.harness.paper import checks, published
from hybridlot.writers import document


def test_every_published_number_matches_but_for_the_known_slips():
    found = checks.table_of(checks.all_checks())
    sizes = found["where"].value_counts()
    assert (sizes["Table 2"], sizes["Table 3"], sizes["Table C-1"]) == (36, 49, 35)
    errata = found[found["verdict"] != "match"]
    assert set(errata["verdict"]) == {"explained"}
    assert list(errata["published"]) == [
        *("0.1811", "37.2", "38.8", "5.1", "0.0003", "0.1181"),
        *("72.06", "27.94", "81.60", "18.40"),
    ]


@pytest.mark.parametrize(
    ("ours", "status"), [(37.24, "match"), (37.28, "explained"), (37.3, "MISMATCH")]
)
def test_an_erratum_excuses_only_the_value_that_it_explains(ours, status):
    assert checks.Check("", "", "37.2", ours).unless("cut off", 37.275, 37.285).status == status


def test_the_command_exits_1_on_a_mismatch(cli, monkeypatch):
    monkeypatch.setattr(published, "TABLE_2", [["1", "0.5205", "0.2781", "0.3073", "0.0886"]])
    ran = cli("paper")
    assert (ran.code, "Table 2, β = 1: tU" in ran.err) == (1, True)


def test_the_folder_has_every_figure_and_number(cli, tmp_path, monkeypatch):
    def without_rendering(panels, kind, columns):
        for axes, panel in ((Figure().add_subplot(), panel) for panel in panels):
            panel(axes)
            assert axes.has_data()
        return kind.encode()

    monkeypatch.setattr(document, "image", without_rendering)
    assert cli("paper", "--out", "paper").code == 0
    images = re.findall(r"!\[.*?]\((.*?)\)", (tmp_path / "paper" / "README.md").read_text())
    figures = [f"figure-{number:02}.png" for number in range(5, 16)]
    assert images == ["stock-levels.png", *figures, "cost-model-drift.png"]
    for name in images:
        assert (tmp_path / "paper" / name).read_text() == "png"
        assert (tmp_path / "paper" / "figures" / name).with_suffix(".pdf").read_text() == "pdf"
    assert "6.0021 / 6.0021" in (tmp_path / "paper" / "tables" / "table-2.tex").read_text()
    assert len(pd.read_csv(tmp_path / "paper" / "numbers.csv")) == 134


def test_a_users_own_readme_is_not_replaced(cli, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert (cli("paper", "--out", ".").code, (tmp_path / "README.md").read_text()) == (2, "mine")
