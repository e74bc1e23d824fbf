"""`--with`, from a planner's file to lots and reorder points."""

import math
import re
from pathlib import Path
from statistics import NormalDist

import cloudpickle
import pytest

from hybridlot.cli.extensions import extensions_named
from support import ROOT

RANDOM, BREAKS = ("--with", "random-demand"), ("--with", "price-breaks")
HEADER = "Item,Weekly demand,Std dev,Lead time (weeks),Ordering cost,Holding cost"
# At 95%, the buffer is z standard deviations of four weeks' demand, and the lot is the EOQ.
BUFFER = NormalDist().inv_cdf(0.95) * 30 * math.sqrt(4)
SERVICE = (*RANDOM, "--set", "service_level=95%")
TRUCKS = (ROOT / "examples" / "trucks.py").read_text("utf-8") + "free = Trucks(5000, price=0)\n"


@pytest.fixture
def files(cli):
    Path("a.csv").write_text(f"{HEADER},reorder_point\nbolt,100,30,4,26,4,350\n")
    Path("mine.py").write_text(TRUCKS)


pytestmark = pytest.mark.usefixtures("files")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "json"])
def test_reorder_points_are_written_and_read_back(cli, suffix):
    assert cli("solve", "a.csv", *SERVICE, "-o", f"out.{suffix}").code == 0
    (first,) = cli("solve", "a.csv", *SERVICE, "--format", "json").json()
    (again,) = cli("solve", f"out.{suffix}", *RANDOM, "--format", "json").json()
    expected = {"lot_size": 260, "buffer_stock": BUFFER, "reorder_point": 400 + BUFFER}
    for row in (first, again):
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-5)
        assert (row["cost"], row["input_reorder_point"]) == (
            pytest.approx(1040 + 4 * BUFFER),
            "350",
        )
    assert list(again) == list(first)


def test_the_reorder_point_stands_beside_the_lot(cli):
    one = cli("solve", "a.csv", *SERVICE, "--report", "a.html").words
    assert all(part in one for part in ("Reorder point 498.7", "Buffer stock 98.69", "Fill rate"))
    assert "make everything 1,434.76" in one
    assert "498.7" in Path("a.html").read_text("utf-8")
    swept = cli("sweep", "a.csv", *RANDOM, "--vary", "service_level=50%,95%").words
    assert all(part in swept for part in ("0.5 make 260", "400", "498.7"))


def test_a_table_shows_progress_and_a_bad_row_fails_alone(cli):
    rows = [f"p{at},100,30,4,26,4" for at in range(30)]
    Path("a.csv").write_text("\n".join([HEADER, *rows, "new,100,,4,26,4", "old,0,,,26,4"]))
    ran = cli("solve", "a.csv", *SERVICE)
    assert (ran.code, ran.words.count("498.7"), "32 of 32 items" in ran.err) == (2, 30, True)
    assert "row 32 (new)" in ran.err
    assert "--set demand_std=VALUE" in ran.err


def test_a_published_case_of_price_breaks(cli):
    """All-units discounts, from the documentation of stockpyl: a lot of 800, at 978.60."""
    table = "Annual demand,Setup cost,Holding cost,Unit price,Price breaks\n"
    Path("a.csv").write_text(table + "1300,8,30%,0.75,400: 0.72; 800: 0.68\n1300,8,0.225,0.75,\n")
    cli("solve", "a.csv", *BREAKS, "-o", "out.csv")
    for name in ("a.csv", "out.csv"):
        rows = cli("solve", name, *BREAKS, "--format", "json").json()
        assert [row["lot_size"] for row in rows] == pytest.approx([800, 304.0468])
        assert rows[0]["cost"] == pytest.approx(978.60)


def test_the_users_own_class_or_instance(cli):
    own = cli("solve", "--with", "mine.py:Trucks").words
    assert all(part in own for part in ("Trucks 2", "12,649.00", "truck load 1,000 1,000 binds"))
    for flags in (("mine.py:free",), ("mine.py:Trucks", "--set", "price=0", "--set", "size=5k")):
        (row,) = cli("solve", "--with", *flags, "--format", "json").json()
        assert row["cost"] == pytest.approx(11438.283727)


def test_a_class_from_a_file_can_be_sent_to_a_worker():
    sent = cloudpickle.dumps(extensions_named(["mine.py:Trucks"]))
    Path("mine.py").unlink()
    assert cloudpickle.loads(sent)[0](size=3).size == 3


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "toml", "json"])
def test_a_template_has_the_parameters_and_solves(cli, suffix):
    assert "--with random-demand" in cli("template", f"t.{suffix}", *RANDOM).err
    (row,) = cli("solve", f"t.{suffix}", *RANDOM, "--format", "json").json()
    assert row["cost"] == pytest.approx(11996.565561)


def test_an_empty_parameter_in_a_template_is_no_other_column(cli):
    cli("template", "t.csv", *BREAKS)
    ran = cli("solve", "t.csv", *BREAKS, "--format", "json")
    assert (ran.json()[0]["cost"], ran.err) == (pytest.approx(10_820), "")


def test_the_tutorial_shows_what_the_commands_print(cli):
    page = (ROOT / "docs" / "planners.md").read_text("utf-8")
    shown = re.findall(r"```sh\nhybridlot (.*)\n```\n\n```text\n([^`]*)```", page)
    assert len(shown) == 2
    for command, table in shown:
        words = [ROOT / word if "/" in word else word for word in command.split()]
        assert " ".join(table.split()) in cli(*words).words


def test_the_example_item_master(cli):
    source = ROOT / "examples" / "item-master.csv"
    rows = cli("solve", source, "--days-per-year", 250, *RANDOM, *BREAKS, "--format", "json").json()
    assert [row["sourcing"] for row in rows] == ["make", "make", "buy", "buy"]
    assert rows[0]["reorder_point"] - rows[0]["buffer_stock"] == pytest.approx(12_000 * 5 / 250)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("solve --with random", "random-demand, price-breaks or FILE.py:Class"),
        ("solve --with absent.py:Trucks", "absent.py, which is not a file"),
        ("solve --with mine.py", "that file has mine.py:Trucks, mine.py:free"),
        ("solve --with mine.py:dataclass", "a subclass of hybridlot.Extension"),
        ("solve --with broken.py:A", "broken.py, line 2: ZeroDivisionError"),
        ("solve a.csv --with random-demand", "--set service_level=VALUE"),
        ("solve a.csv --with random-demand --set service_level=120%", "from 0 to 1"),
        ("solve a.csv --with random-demand --set csl=0.9 --set shortage_cost=6", "only one"),
        ("solve --with mine.py:Trucks --set cap=3", "no field, nor one of size, price"),
        ("solve a.csv --with price-breaks", "no column for prices"),
        ("solve --with mine.py:Trucks --solver newton", "interval"),
        ("sweep --vary lead_time=0,1", "needs --with random-demand"),
        ("plan --capacity 1 --with random-demand", "solve, sweep and compare can"),
        ("simulate --with price-breaks", "solve, sweep and compare can"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, arguments, complaint):
    Path("broken.py").write_text("x = 0\n1 / x\n")
    ran = cli(*arguments.split())
    assert (ran.code, ran.out, complaint in ran.err) == (2, "", True), ran.err
