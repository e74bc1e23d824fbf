"""The one-page report on an item."""

import html
import re
from pathlib import Path


def report(cli, *flags):
    """The page's text, and its tables' rows by their first cell."""
    ran = cli("solve", *flags, "--report", "brief.html")
    assert ran.code == 0, ran.words
    page = html.unescape(Path("brief.html").read_text("utf-8"))
    rows = (re.findall(r"<td.*?>(.*?)</td>", row) for row in re.findall(r"<tr>(.*?)</tr>", page))
    return page, {cells[0]: cells[1:] for cells in rows if cells}  # the inputs come last


def test_it_lists_the_inputs_in_the_models_units(cli):
    Path("item.csv").write_text(
        "demand per month,production_rate,setup_cost,holding_cost,max_load\n100,5000,20,1.25,0.5\n"
    )
    page, rows = report(cli, "item.csv", "--shipments", 2)
    assert rows["demand_rate"] == ["1,200", "units per year"]
    assert rows["holding_cost"] == ["1.25", "money per unit per year"]
    assert (rows["shipments"], rows["max_load"][0]) == (["2", "fixed, not optimised"], "0.5")
    assert "failure_rate" not in rows
    assert "buyer_holding_cost is holding_cost" in page
