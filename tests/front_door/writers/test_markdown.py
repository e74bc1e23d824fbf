import markdown

from hybridlot.formulations.wording import TextTable
from hybridlot.writers.document import write_markdown


def test_cells_stay_text_in_the_manuals_markdown(tmp_path):
    table = TextTable(["Gap"], [["<1e-15"], ["a|b"], ["*x*"], ["<b>"]])
    write_markdown(tmp_path / "page.md", "Title", [table])
    page = markdown.markdown((tmp_path / "page.md").read_text("utf-8"), extensions=["tables"])
    for cell in ("&lt;1e-15", "a|b", "*x*", "&lt;b&gt;"):
        assert f">{cell}</td>" in page
