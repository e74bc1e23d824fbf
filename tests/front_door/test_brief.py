"""The one-page report on an item."""

import html
import re
from pathlib import Path

from support import ROOT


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


def test_it_shows_the_extensions_decisions_costs_limits_and_inputs(cli):
    _, rows = report(
        cli, "--with", f"{ROOT / 'examples' / 'trucks.py'}:Trucks", "--set", "size=500"
    )
    assert (rows["Cost"], rows["Trucks"]) == (["12,649.00 a year"], ["2"])
    assert rows["truck load"] == ["1,000", "1,000", "binds"]
    assert rows["trucks"][0] == "1,191.83"  # 300 a lot, and a lot every 0.25 + 0.018·F years
    assert (rows["size (Trucks)"][0], rows["price (Trucks)"][0]) == ("500", "150")
    # Buying: two full trucks at 150, an order at 60 and a shipment at 90, four times a year.
    assert rows["buy everything"][0] == f"{4000 * 2.81 + 4 * 450 + 1.6 * 500:,.2f}"
    assert "price" in rows  # among the sensitivities


def test_the_reorder_point_stands_beside_the_lot(cli):
    risk = ("demand_std=1500", "lead_time=0.02", "service_level=0.95")
    flags = [word for each in risk for word in ("--set", each)]
    _, rows = report(cli, "--with", "random-demand", *flags, "--outsourced-share", 0)
    assert set(list(rows)[:4]) == {"Lot size", "Reorder point", "Buffer stock", "Fill rate"}
    buffer = 1.644854 * 1500 * 0.02**0.5
    assert rows["Buffer stock"][0].startswith(f"{buffer:.1f}")
    assert rows["Reorder point"][0].startswith(f"{buffer + 80:.1f}")
    assert rows["outsourced_share"] == ["0", "fixed, not optimised"]
