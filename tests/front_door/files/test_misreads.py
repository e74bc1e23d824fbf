"""Rows that must not be lost, and columns that change what another means."""

import re
import shlex

import pytest

import hybridlot as hl

EOQ = "Item,Annual demand,Ordering cost,Holding cost\n"


def notes(frame):
    return "\n".join(frame.attrs["notes"])


@pytest.mark.parametrize(
    "text",
    [
        "Item,Class,Demand,Order cost,Holding cost\na,Low,30,8,1\nb,Low,70,8,1\nc,Average,100,8,1",
        "Item,Class,Demand,Order cost,Holding cost\na,Low,30,8,1\nb,Low,70,8,1\nc,Total,100,8,1",
        "Class,Ref,Demand,Order cost,Holding cost\nLow,a,30,8,1\nLow,b,70,8,1\nAverage,c,100,8,1",
        EOQ + "a,30,8,1\nb,70,9,2\nTotal Care,100,5,4",
        EOQ + "a,30,8,1\nb,70,9,2\n,100,5,4",
        EOQ + "Low,30,8,1\nHigh,70,8,1\nAverage,100,8,1",
        EOQ + "a,30,8,1\nb,70,9,2\n#12,,5,4",
    ],
)
def test_an_item_is_not_dropped_on_a_word_or_a_sum_alone(load, text):
    assert len(load(text)) == 3


@pytest.mark.parametrize(
    "row",
    ["Total,100,,", "Total,99,17,3", "Bolts total,100,8.5,1.5", ",100,17,3", "Average,50,8.5,1.5"],
)
def test_a_dropped_row_is_named_with_the_flag_that_keeps_it(load, row):
    text = f"{EOQ}a,30,8,1\nb,70,9,2\n{row}"
    frame = load(text)
    assert list(frame["name"]) == ["a", "b"]
    assert re.search(r'row 4 \(.*a total.*--keep "row 4"', notes(frame))
    assert len(load(text, keep=["row 4"])) == 3


def test_a_row_of_failed_lookups_is_no_silent_comment(load):
    said = notes(load(f"{EOQ}a,30,8,1\n# checked in May\n#N/A,#N/A,#N/A,#N/A"))
    assert ("row 4 ('#N/A')" in said, "row 3" in said) == (True, False)


def test_keep_takes_a_name_and_says_if_it_finds_none(cli, tmp_path):
    (tmp_path / "in.csv").write_text(f"{EOQ}a,30,8,1\nb,70,9,2\nTotal,100,50,4")
    ran = cli("solve", "in.csv", "--keep", "total", "--keep", "row 9", "--format", "json")
    assert ran.json()[2]["lot_size"] == pytest.approx(50)
    assert '--keep "row 9" names no dropped row' in ran.err


DOWN = "Demand,800,200\nOrdering cost,25,25\nHolding cost,1,1\n"


@pytest.mark.parametrize("top", ["Bin,7,9\nAge,1,2\n", "Bin,7,9\nMaker,Ace,Bee\nAge,1,2\n"])
def test_labelled_rows_above_the_first_known_label_are_kept(load, top):
    frame = load(f"Spring list\n,cap,lid\n{top}{DOWN}")
    assert (list(frame["name"]), list(frame["Bin"])) == (["cap", "lid"], ["7", "9"])
    assert "row 1 above it not read" in notes(frame)


@pytest.mark.parametrize(
    ("text", "headers"),
    [
        ("Need,8,2\nAge,1,2\nOrdering cost,5,5\nHolding cost,1,1", "'Need', 'Age', 'Ordering"),
        ("Nr,Ort,Menge,Preis\n1,Setup,4,5\n2,Lager,3,5", "'Nr', 'Ort', 'Menge', 'Preis'"),
        (",Menge,Preis\na,4,5\nb,3,5", "'Menge', 'Preis'"),
    ],
)
def test_a_refusal_lists_the_true_headers(load, text, headers):
    with pytest.raises(hl.InputError, match=f"The headers are {headers}"):
        load(text)


@pytest.mark.parametrize("rows", [0, 2500])
@pytest.mark.parametrize("name", ['1/2" tee', 'tee 1/2"', '2" by 4", planed'])
def test_an_inch_mark_in_quotes_is_part_of_the_name(load, name, rows):
    text = f'{EOQ}"{name}",800,25,1\n"say ""a""\nb" ,200,25,1\n' + '"cap",50,25,1\n' * rows
    if '",' in name:  # which cannot be told from the end of the cell
        assert "slipped" in hl.solve_many(load(text))["reason"][0]
    else:
        assert list(load(text)["name"]) == [name, 'say "a"\nb', *["cap"] * rows]


@pytest.mark.parametrize(
    ("header", "cell", "speed"),
    [("Cavities", 4, 960_000), ("Parts/shot", 2, 480_000), ("Pieces per cycle", "", 240_000)],
)
def test_a_cycle_may_make_several_pieces(load, header, cell, speed):
    text = f"Demand,Cycle time (s),{header},Setup cost,Holding cost\n9000,30,{cell},300,2"
    assert load(text, hours_per_year=2000)["production_rate"][0] == pytest.approx(speed)
    text = text.replace("Cycle time (s)", "Run rate (pcs/h)")
    assert load(text, hours_per_year=2000)["production_rate"][0] == 60_000


PRICED = "Demand,Ordering cost,Holding rate,{}\n8000,50,0.2,{}"


@pytest.mark.parametrize(
    ("headers", "cells", "options"),
    [
        ("Std cost,Price unit", "400,100", {}),
        ("Price,Per", "4000,1000", {}),
        ("Unit cost,Price basis", "400,per 100", {}),
        ("Price per 100", "400", {}),
        ("Unit cost (per 100),Price unit", "400,100", {}),
        ("Unit cost,Price unit", "4,EA", {}),
        ("Unit cost,PE", "48,12", {"columns": {"PE": "price_unit"}}),
        ("Unit cost", "400", {"defaults": {"price_unit": 100}}),
    ],
)
def test_a_price_may_be_for_many_units(load, headers, cells, options):
    frame = load(PRICED.format(headers, cells), **options)
    assert hl.solve_many(frame).loc[0, ["unit_cost", "lot_size"]].tolist() == pytest.approx(
        [4, 1000]
    )


def test_a_price_unit_that_may_be_a_price_is_not_applied(load):
    frame = load(PRICED.format("Unit cost,price_unit", "4,6.5"))
    assert (frame["unit_cost"][0], "--column price_unit=price_unit" in notes(frame)) == (4, True)


def test_nothing_is_converted_again_on_reading_back(cli, tmp_path):
    text = PRICED.format("Std cost,Price unit,Demand period", "400,100,month")
    (tmp_path / "in.csv").write_text(text)
    cli("solve", "in.csv", "-o", "out.csv")
    (row,) = cli("solve", "out.csv", "--format", "json").json()
    assert (row["unit_cost"], row["demand_rate"]) == (4, 96_000)


@pytest.mark.parametrize(
    ("headers", "cells", "readings", "meant"),
    [
        ("Holding %,Defects %", "0.2,0.04", ("0.04%", "4%"), 0.04),
        ("Holding rate,Defect rate", "20,0.4", ("40%", "0.4%"), 0.004),
    ],
)
def test_two_conventions_for_per_cent_get_a_warning(cli, tmp_path, headers, cells, readings, meant):
    text = f"Demand,Run rate,Setup cost,Unit cost,{headers}\n900,9000,50,10,{cells}"
    (tmp_path / "in.csv").write_text(text)
    said = re.search(
        r"is read as (\S+), though .* If it is (\S+), give (.*)", cli("solve", "in.csv").err
    )
    assert said.groups()[:2] == readings
    ran = cli("solve", "in.csv", *shlex.split(said[3]), "--format", "json")
    assert (ran.json()[0]["defect_rate"], "warning" in ran.err) == (pytest.approx(meant), False)


@pytest.mark.parametrize(
    "text",
    [
        "Demand (litres/year),Order cost (DKK),Holding cost (DKK/l/year)\n800,25,1",
        "Annual demand [t],Order cost [zł],Holding cost per tonne [zł]\n800,25,1",
        "Demand (cases),Order cost (S$),Holding cost (S$/case)\n800,25,1",
        "Demand,Order cost,Holding cost\n800 kg,S/ 25,S/. 1.00",
        "Demand,Order cost,Holding cost\n800,₩25,1 ₩",
        "Demand,Order cost,Holding cost\n800,R$ 25,R$ 1",
    ],
)
def test_ordinary_measures_and_currencies(load, text):
    assert hl.solve_many(load(text))["lot_size"][0] == pytest.approx(200)


@pytest.mark.parametrize(
    ("headers", "complaint"),
    [
        ("Demand (kg),Order cost,Holding cost ($/tonne)", "by the tonne, and the demand by the kg"),
        ("Demand (kg),Order cost,Holding cost per piece", "by the piece, and the demand by the kg"),
        ("Demand,Order cost,Holding cost ($/kg)", "by the kg, and the demand by the piece"),
        ("Demand (kg),Order cost ($/kg),Holding cost", "not measured in or per kg"),
        ("Demand (boxes),Order cost,Holding cost", "no cost is stated per box"),
    ],
)
def test_measures_that_disagree_are_refused(load, headers, complaint):
    with pytest.raises(hl.InputError, match=complaint):
        load(f"{headers}\n800,25,1")


@pytest.mark.parametrize(
    "header", ["Safety stock units", "Order count", "Shortage cost per unit", "Lead time"]
)
def test_a_column_about_something_else_is_no_near_miss(load, header):
    frame = load(f"Demand,Setup cost,Holding cost,{header}\n800,25,1,7")
    assert (frame[header][0], "looks like" in notes(frame)) == ("7", False)
