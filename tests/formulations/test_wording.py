from dataclasses import replace

import numpy as np

import hybridlot as hl
from hybridlot.formulations.wording import money, monies, quantity

PAPER = hl.solve(hl.PAPER_EXAMPLE, 3, 0.4)


def test_a_solution_prints_what_the_command_says(cli):
    said = cli("solve", "--shipments", 3, "--outsourced-share", 0.4).words.lower()
    lines = [" ".join(line.split()) for line in str(PAPER).splitlines() if line]
    assert {"Make 60%, buy 40%", "Cost 12,295.06 a year"} <= set(lines)
    assert [line for line in lines if line.lower() not in said] == []
    assert repr(PAPER).startswith("Solution(cost=12295.0")


def test_a_notebook_gets_escaped_tables_with_the_cautions():
    warned = replace(PAPER, warnings=("a <b> & c",))
    assert str(warned).endswith("Caution: a <b> & c.")
    page = warned._repr_html_()
    assert "12,295.06 a year</td>" in page
    assert "a &lt;b&gt; &amp; c" in page


def test_an_idle_solution_says_so():
    assert str(replace(PAPER, sourcing="idle", cost=0.0)).startswith("Idle.")


def test_amounts_in_bulk_read_as_they_do_one_by_one():
    random = np.random.default_rng(0)
    awkward = [0, 1, 0.999, 9.995, 999.995, 999.999, 1000, 2.675, 1e9 - 1e-3, 1e9, 1e15, -1234.5]
    ties = (random.integers(100, 10**11, 2000) + 0.5) / 100
    amounts = np.array([*awkward, np.nan, np.inf, *ties, *10 ** random.uniform(-2, 16, 5000)])
    assert monies(amounts) == [money(amount) for amount in amounts]
    assert monies(np.array([1234567.891, 12.5])) == ["1,234,567.89", "12.50"]
    assert monies(np.array([])) == []


def test_a_quantity_that_rounds_up_to_a_thousand_has_its_comma():
    assert [quantity(each) for each in (999.94, 999.9999, 1000)] == ["999.9", "1,000", "1,000"]
