import io
import pickle

import numpy as np
import pandas as pd
import pytest
from extended_items import KNOWN, Cap, Overtime, Tax, Trucks
from matplotlib.figure import Figure

import hybridlot as hl
from hybridlot import plots
from hybridlot.extensions import PriceBreaks
from support import run_python

EXAMPLE = hl.PAPER_EXAMPLE
NO_SUPPLIER = EXAMPLE.replace(outsourced_unit_cost=None)
PAPER = hl.solve(EXAMPLE, 3, 0.4)
GRID = hl.sweep(EXAMPLE, {"failure_rate": [6, 0, 1], "outsourced_unit_cost": [1, 2.8]})
MAKE, BUY = 0, 2


def through_csv(frame):
    return pd.read_csv(io.StringIO(frame.to_csv()))


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_a_map_puts_each_row_in_its_cell_whatever_was_done_to_the_table():
    for table in (GRID, through_csv(GRID), GRID.sort_values("cost"), GRID.convert_dtypes()):
        (axes,) = plots.sweep(table).axes
        assert axes.collections[0].get_array().tolist() == [[BUY, BUY, BUY], [MAKE, MAKE, BUY]]
    (axes,) = plots.sweep(GRID.drop(index=1)).axes
    assert axes.collections[0].get_array().tolist() == [[BUY, BUY, BUY], [MAKE, MAKE, None]]


def test_a_table_filtered_to_one_input_gives_curves():
    figure = plots.sweep(through_csv(GRID[GRID["outsourced_unit_cost"] == 2.8]))
    x, y = figure.axes[0].lines[0].get_xydata().T
    assert x.tolist() == [0, 1, 6]
    assert y[1] == pytest.approx(11438.28, abs=0.005)


def test_a_decision_among_the_first_columns_is_an_input_only_if_it_was_swept():
    chosen = GRID[["failure_rate", "outsourced_unit_cost", "lot_size", "cost", "sourcing"]]
    assert plots.sweep(chosen).axes[0].get_ylabel().startswith("outsourced_unit_cost")
    swept = hl.sweep(EXAMPLE, {"failure_rate": [0, 1], "shipments": [1, 2]})
    assert plots.sweep(swept).axes[0].get_ylabel().startswith("shipments")


def test_values_that_are_not_finite_numbers_get_a_place_each():
    swept = hl.sweep(EXAMPLE, {"rework_rate": [np.inf, None, 5000]})
    for table, name, expected in (
        (swept, None, {"5,000", "inf", "left out"}),
        (swept.assign(crew=["a", "$b^$", "c"]), "crew", {"a", r"\$b^\$", "c"}),
    ):
        axes = plots.sweep(table, name).axes[0]
        assert {label.get_text() for label in axes.get_xticklabels()} == expected


def test_points_with_no_policy_are_marked():
    swept = hl.sweep(EXAMPLE, {"demand_rate": [4000, 20_000, 30_000]}, outsourced_share=0)
    for table in (swept, through_csv(swept[1:])):
        assert lines(plots.sweep(table).axes[0])["no policy"][:, 0].tolist() == [20_000, 30_000]


def test_make_or_buy_marks_the_papers_policy_and_break_even_share():
    drawn = lines(plots.make_or_buy(EXAMPLE, shipments=3, outsourced_share=0.4).axes[0])
    assert drawn["this policy"][0] == pytest.approx([0.4, 12295.06], abs=0.005)
    assert drawn["break-even share"][0, 0] == pytest.approx(0.71, abs=0.005)


def test_the_bars_add_up_to_the_cost():
    for solution in (PAPER, through_csv(hl.solve_many([EXAMPLE], 3, 0.4)).iloc[0]):
        widths = [bar.get_width() for bar in plots.breakdown(solution).axes[0].patches]
        assert widths == sorted(widths)
        assert sum(widths) == pytest.approx(12295.06, abs=0.005)


def test_defective_stock_peaks_at_the_defects_of_a_run():
    peak = lines(plots.stock(EXAMPLE, PAPER).axes[1])["no failure"][:, 1].max()
    assert peak == pytest.approx(0.1 * 10_000 * 0.1181, abs=0.05)


def test_capacity_runs_from_buying_to_making():
    drawn = lines(plots.capacity([EXAMPLE], 0.2).axes[0])
    buying = 4000 * 2.81 + np.sqrt(2 * 4000 * 150 * 1.6)
    assert drawn["best plan"][[0, -1], 1] == pytest.approx([buying, 11438.28], abs=0.005)
    assert drawn["this plan"][0, 0] == 0.2
    assert "this plan" not in lines(plots.capacity([NO_SUPPLIER]).axes[0])


def test_curves_over_a_parameter_show_own_costs_and_decisions():
    swept = hl.sweep(EXAMPLE, {"failure_rate": [1], "price": [100, 150]}, extensions=[Trucks()])
    panels = {axes.get_ylabel(): axes for axes in plots.sweep(through_csv(swept)).axes}
    assert panels["trucks"].get_xlabel() == "price"
    assert panels["trucks"].lines[0].get_ydata()[1] == 2
    drawn = panels["cost of trucks"].lines[0].get_ydata()
    assert drawn[1] == pytest.approx(300 / swept["cycle_time"][1])


def test_price_breaks_on_an_axis_are_written_out():
    swept = hl.sweep(EXAMPLE, {"prices": [{20: 2.5}, {50: 2.2}]}, extensions=[PriceBreaks()])
    labels = plots.sweep(swept[["prices", "sourcing", "cost"]]).axes[0].get_xticklabels()
    assert {label.get_text() for label in labels} == {"20: 2.5", "50: 2.2"}


def test_the_bars_include_own_costs_and_rebates():
    best = hl.solve(EXAMPLE, extensions=[Trucks(), Tax(-0.05)])
    (axes,) = plots.breakdown(best).axes
    names = [label.get_text() for label in axes.get_yticklabels()]
    widths = dict(zip(names, (bars[0].get_width() for bars in axes.containers), strict=True))
    assert widths["carbon"] < 0 < widths["trucks"]
    assert sum(widths.values()) == pytest.approx(best.cost)


def test_make_or_buy_leaves_out_the_shares_that_break_a_limit():
    drawn = lines(plots.make_or_buy(EXAMPLE, extensions=[Cap()]).axes[0])
    mixes = drawn["make some, buy some"]
    assert mixes[mixes[:, 1].argmin()] == pytest.approx([0.377063, KNOWN["cap"][2]], rel=1e-5)
    # The goods alone emit 12,000 - 7,200π, of the 11,000 allowed.
    assert "make everything" not in drawn
    assert mixes[:, 0].min() > 1 / 7.2


def test_the_stock_follows_the_fields_that_an_extension_changes():
    best = hl.solve(EXAMPLE, extensions=[Overtime()])
    defective = lines(plots.stock(EXAMPLE, best, extensions=[Overtime()]).axes[1])["no failure"]
    assert defective[defective[:, 1].argmax(), 0] == pytest.approx(1547.6 / 18_144.6, rel=1e-4)
    with pytest.raises(hl.InputError, match="solution has no speed"):
        plots.stock(EXAMPLE, PAPER, extensions=[Overtime()])


@pytest.mark.parametrize(
    ("function", "arguments", "instead"),
    [
        (plots.capacity, [[EXAMPLE]], "LotSizingBlock"),
        (hl.simulate, [EXAMPLE, 1969, 3, 0.4], "use annual_cost"),
        (hl.bracketing_trace, [EXAMPLE, 3, 0.4], "use solve"),
    ],
)
def test_what_cannot_take_extensions_says_what_to_use(function, arguments, instead):
    with pytest.raises(hl.InputError, match=rf"cannot take extensions \(Tax\).*{instead}"):
        function(*arguments, extensions=[Tax()])


RUNS = pd.DataFrame(
    [
        ("a", "steady", 0, None, "optimal", 0.0, 10),
        ("b", "steady", 0, None, "failed", None, 1),
        ("a", "random", 3, 7, "feasible", 0.0, 40),
        ("b", "random", 3, 8, "feasible", 0.0, 40),
    ],
    columns=["item", "solver", "repeat", "seed", "status", "controllable_gap", "evaluations"],
).assign(decision="joint", seconds=1.0)


def test_profiles_keep_failures_and_ignore_seeds_that_were_filtered_out():
    drawn = lines(plots.profiles(through_csv(RUNS)).axes[1])
    assert drawn["steady"].tolist() == [[1, 0.5], [4, 0.5], [10, 0.5]]
    assert drawn["random"].tolist() == [[1, 0.5], [4, 1], [10, 1]]


def test_a_solver_without_counts_is_only_in_the_time_profiles():
    runs = RUNS.assign(evaluations=RUNS["evaluations"].where(RUNS["solver"] == "random"))
    by_time, by_evaluations = map(lines, plots.profiles(through_csv(runs)).axes)
    assert (set(by_time), set(by_evaluations)) == ({"steady", "random"}, {"random"})
    assert by_evaluations["random"].tolist() == [[1, 1], [10, 1]]
    assert len(plots.profiles(runs[runs["solver"] == "steady"]).axes) == 1


def test_a_figure_shows_in_a_notebook_and_pickles():
    figure = pickle.loads(pickle.dumps(plots.sweep(GRID)))
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")


THREE = hl.sweep(EXAMPLE, dict.fromkeys(("failure_rate", "repair_cost", "shipments"), (1, 2)))


@pytest.mark.parametrize(
    ("draw", "arguments", "message"),
    [
        (plots.sweep, [EXAMPLE], "must be a table"),
        (plots.sweep, [GRID[:0]], "no rows"),
        (plots.sweep, [GRID.drop(columns="cost")], "no cost"),
        (plots.sweep, [GRID.iloc[:, 2:]], "name the columns"),
        (plots.sweep, [GRID, "failure_rate"], "different costs"),
        (plots.sweep, [GRID, "typo"], "'typo'"),
        (plots.sweep, [THREE], "one, or two"),
        (plots.make_or_buy, [NO_SUPPLIER], "no supplier"),
        (plots.breakdown, [GRID], "one whole row"),
        (plots.breakdown, [hl.solve_many([NO_SUPPLIER], max_load=0.1).iloc[0]], "no policy"),
        (plots.stock, [NO_SUPPLIER, PAPER], "supplier"),
        (plots.capacity, [[NO_SUPPLIER], 0.1], "least capacity"),
        (plots.profiles, [GRID], "hybridlot.compare"),
        (plots.profiles, [pd.concat([RUNS, RUNS])], "two runs"),
    ],
)
def test_bad_input_is_named(draw, arguments, message):
    with pytest.raises(hl.InputError, match=message):
        draw(*arguments)


UNTOUCHED = """
import sys
import matplotlib

matplotlib.rcParams["lines.linewidth"] = 7
settings = lambda: dict(dict.items(matplotlib.rcParams))  # reading "backend" would choose one
before = settings()

import pandas as pd

import hybridlot as hl
from hybridlot import plots

item = hl.PAPER_EXAMPLE
best = hl.solve(item)
plots.sweep(hl.sweep(item, {"failure_rate": [0, 1], "repair_cost": [0, 1]}))
plots.make_or_buy(item)
plots.stock(item, best)
plots.capacity([item.replace(outsourced_unit_cost=None)])
plots.profiles(pd.read_csv(sys.stdin))
plots.breakdown(best)._repr_png_()
assert settings() == before
assert "matplotlib.pyplot" not in sys.modules
"""


def test_no_plot_touches_global_state():
    ran = run_python("-c", UNTOUCHED, input=RUNS.to_csv())
    assert ran.returncode == 0, ran.stderr
