import re
import shutil

import openpyxl
import pandas as pd
import pytest

from hybridlot.files import write
from support import CATALOGUE, EXACT_SOLVERS

PAPER = ("--shipments", 3, "--outsourced-share", "40%")
ROWS = "name,demand_rate,production_rate,setup_cost,holding_cost\n"


def test_compare_runs_every_solver_on_every_decision(cli):
    ran = cli("compare", "--solvers", ",".join(EXACT_SOLVERS), "--format", "json")
    best = {"uptime": 12295.06, "shipments": 12228.33, "joint": 11438.28}
    rows = ran.json()
    assert {(row["decision"], row["solver"]) for row in rows} == {
        (decision, solver) for decision in best for solver in EXACT_SOLVERS
    }
    for row in rows:
        assert {"item", "lot_size", "shipments", "outsourced_share", "status"} <= set(row)
        assert row["gap"] <= 1e-8
        assert row["cost"] / (1 + row["gap"]) == pytest.approx(best[row["decision"]], abs=0.005)
    assert (ran.code, "12 of 12" in ran.err) == (0, True)
    rows = cli("compare", "--decision", "uptime", "--budget", 60, "--format", "json").json()
    assert [row["solver"] for row in rows] == [*EXACT_SOLVERS, "optuna"]
    assert rows[-1]["gap"] <= 1e-3


def test_compare_lists_a_few_runs_and_sums_up_many(cli, monkeypatch):
    few = cli("compare", "--solvers", "newton")
    assert "newton lot 1,969 0.1181 3 40% 12,295.06" in few.words
    monkeypatch.setattr("hybridlot.cli.compare._MOST_RUNS_LISTED", 2)
    many = cli("compare", "--suite", CATALOGUE, "--solver", "scipy", "--decision", "uptime")
    assert "Choose Q scipy lot 100%" in many.words
    assert all("chooses only the lot size" in ran.words for ran in (few, many))


def test_a_users_file_is_a_suite_with_five_seeds(cli):
    cli("template", "mine.toml")
    options = ["--solvers", "newton,optuna", "--decision", "joint", "--budget", 12]
    rows = cli("compare", "--suite", "mine.toml", *options, "--format", "json").json()
    assert [row["solver"] for row in rows] == ["newton", *["optuna"] * 5]
    assert rows[0]["cost"] == pytest.approx(11438.283727)


def test_solve_answers_in_plain_words(cli):
    words = cli("solve", *PAPER).words
    for part in ("make 60%, buy 40%", "0.1181 years (43.1 days)", "12,295.06 a year", "3 a lot"):
        assert part in words
    assert "buy everything 12,693.27" in words
    assert "bought share of 71%" in words


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".toml", ".json"])
def test_a_template_explains_itself_and_solves_as_the_example(cli, tmp_path, suffix):
    assert cli("template", f"start{suffix}").code == 0
    ran = cli("solve", f"start{suffix}", "--format", "json")
    assert [row["cost"] for row in ran.json()] == [pytest.approx(11438.283727)]
    path = tmp_path / f"start{suffix}"
    text = (
        str(list(openpyxl.load_workbook(path)["fields"].values))
        if suffix == ".xlsx"
        else path.read_text()
    )
    assert "failures per year of uptime" in text
    assert cli("template", path).code == 2


@pytest.mark.lowest
@pytest.mark.parametrize(
    ("command", "suffix"),
    [(("solve", "--cost-model", "full"), suffix) for suffix in (".csv", ".tsv", ".xlsx", ".json")]
    + [(("plan", "--capacity", "85%"), suffix) for suffix in (".xlsx", ".json")],  # with totals
)
def test_output_reads_back_with_the_same_costs(cli, command, suffix):
    first = cli(*command, CATALOGUE, "--format", "json").json()
    first = first["items"] if command[0] == "plan" else first
    assert cli(*command, CATALOGUE, "--output", f"out{suffix}").code == 0
    again = cli("solve", f"out{suffix}", "--format", "json")
    assert [row["cost"] for row in again.json()] == pytest.approx([r["cost"] for r in first], 1e-12)
    assert list(again.json()[0]) == list(first[0])
    assert "now fixed" in again.err


def test_a_bad_row_stays_in_the_output_and_the_exit_is_2(cli, tmp_path):
    (tmp_path / "in.csv").write_text(ROWS + "good,800,inf,25,1\nbad,-3,inf,25,1\n")
    ran = cli("solve", "in.csv", "--output", "out.csv")
    assert (ran.code, "row 3 (bad): demand_rate is -3" in ran.err) == (2, True)
    saved = pd.read_csv(tmp_path / "out.csv")
    assert (list(saved["status"]), saved["cost"][0]) == (["optimal", "invalid"], pytest.approx(200))
    assert "Not solved: 1" in cli("solve", "in.csv").words


def test_a_name_like_a_formula_stays_text_and_reads_back(cli, tmp_path):
    (tmp_path / "in.csv").write_text(ROWS + "=1+1,800,inf,25,1\n[red]x,800,inf,25,1\n")
    for name in ("out.csv", "out.xlsx"):
        cli("solve", "in.csv", "--output", name)
        assert cli("solve", name, "--format", "json").json()[0]["name"] == "=1+1"
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"].data_type == "s"
    assert "\n'=1+1," in (tmp_path / "out.csv").read_text()
    assert "[red]x" in cli("solve", "in.csv").out


def test_output_never_replaces_the_input(cli, tmp_path):
    shutil.copy(CATALOGUE, tmp_path / "in.csv")
    try:
        (tmp_path / "link.csv").symlink_to("in.csv")
    except OSError:  # Windows needs special rights for a symbolic link
        (tmp_path / "link.csv").hardlink_to(tmp_path / "in.csv")
    for name in ("in.csv", "./in.csv", "link.csv"):
        assert cli("solve", "in.csv", "--output", name).code == 2
    assert (tmp_path / "in.csv").read_bytes() == CATALOGUE.read_bytes()


def test_output_is_written_whole_or_not_at_all(cli, tmp_path, monkeypatch):
    def fails_halfway(*arguments):
        yield "name,cost\n"
        raise OSError("No space left on device")

    monkeypatch.setattr(write, "text_of", fails_halfway)
    (tmp_path / "out.csv").write_text("before")
    assert cli("solve", "--output", "out.csv").code == 1
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "before"}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("solve missing.csv", "missing.csv: it cannot be read"),
        ("solve --shipments 0", "shipments is 0"),
        ("solve --outsourced-share nan", "outsourced_share is nan"),
        ("solve --max-load 0.1 --outsourced-share 0.4", "it must be at least"),
        ("solve --days-per-year -5", "days_per_year is -5"),
        ("solve --solver gurobi", "newton, bracketing"),
        ("solve --cost-model exact", "paper, corrected, full"),
        ("solve --output out.doc", "must end in"),
        ("solve --report out.csv", "must end in .html"),
        ("solve CATALOGUE --report brief.html", "choose one with --item"),
        ("solve CATALOGUE --item bolt", "must be one of bracket"),
        ("compare --suite easy", "paper, typical, hard, plant"),
        ("compare --scheduler nonsense://x", "an address such as"),
        ("compare --workers 0", "workers is 0"),
        ("plan CATALOGUE --capacity 85", "85 is ambiguous"),
        ("plan CATALOGUE --capacity 10%", "least capacity that would do is 0.222917"),
        ("simulate --lot-size -1", "lot_size is -1"),
        ("sweep --vary failure_rat=1:2", "did you mean failure_rate"),
        ("sweep --vary failure_rate=-1:2", "failure_rate is -1"),
        ("sweep --vary failure_rate", "NAME=FROM:TO"),
        ("sweep --vary n=1,2 --vary shipments=3", "two different"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, arguments, complaint):
    ran = cli(*(CATALOGUE if word == "CATALOGUE" else word for word in arguments.split()))
    assert (ran.code, ran.out) == (2, "")
    assert complaint in ran.err


def test_the_brief(cli, tmp_path):
    assert cli("solve", "--shipments", 3, "--report", "brief.html").code == 0
    page = (tmp_path / "brief.html").read_text()
    flip = 2.8 - (12693.27 - 11663.06) / 4000
    for part in ("make everything", "above 71%", f"supplier price of {flip:.3f}", "demand_rate"):
        assert part in page
    assert len(re.findall('<img src="data:', page)) == 2
    assert cli("solve", CATALOGUE, "--item", "manifold", "--report", "brief.html").code == 0
    assert "There is no supplier" in (tmp_path / "brief.html").read_text()


def test_a_sweep_of_one_field_gives_table_c1(cli, tmp_path):
    assert cli("sweep", "--vary", "β=1:6:6", *PAPER, "--out", "what-if").code == 0
    uptimes = pd.read_csv(tmp_path / "what-if" / "sweep.csv")["uptime"]
    assert list(uptimes.round(4)) == [0.1181, 0.1224, 0.1300, 0.1412, 0.1560, 0.1736]
    assert (tmp_path / "what-if" / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_of_two_maps_the_sourcing_and_keeps_points_with_no_policy(cli, tmp_path):
    varied = ["--vary", "outsourced_unit_cost=2,3", "--vary", "max_load=30%,100%"]
    rows = cli("sweep", *varied, "--plot", "map.svg", "--format", "json").json()
    assert [row["sourcing"] for row in rows] == ["buy", "buy", "hybrid", "make"]
    assert "make some, buy some" in (tmp_path / "map.svg").read_text()
    ran = cli("sweep", "--vary", "π=0,1", *varied[2:], "--plot", "map.svg", "--format", "json")
    assert [row["status"] for row in ran.json()] == ["infeasible", *["optimal"] * 3]


def test_simulate(cli, tmp_path):
    (row,) = cli("simulate", *PAPER, "--cost-model", "full", "--format", "json").json()
    assert abs(row["cost"] - 12350.84) < 3 * row["standard_error"] < 10
    assert "standard error" in cli("simulate", "--cycles", 100, "--plot", "stock.png").words
    assert (tmp_path / "stock.png").stat().st_size > 10_000


def test_plan_says_what_moves_and_what_the_limit_costs(cli, tmp_path):
    cli("template", "one.csv")
    example = (tmp_path / "one.csv").read_text()
    dear = example.splitlines()[-1].replace("paper example", "<i>dear").replace("2.8", "9")
    (tmp_path / "two.csv").write_text(f"{example}{dear}\n")
    ran = cli("plan", "two.csv", "--capacity", "50%", "--report", "plan.html")
    assert "Moved wholly to the supplier: paper example." in ran.words
    assert f"The limit costs {12625.640646 - 11438.283727:,.2f} a year" in ran.words
    assert ran.out == cli("plan", "two.csv", "--capacity", "0.5").out
    page = (tmp_path / "plan.html").read_text()
    assert ("&lt;i&gt;dear" in page, "<img" in page, "not a schedule" in page) == (True,) * 3
    assert "No item moves" in cli("plan", "two.csv", "--capacity", "200%").words
