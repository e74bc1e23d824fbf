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


@pytest.mark.parametrize(
    "text",
    [
        "Ref,Brand,Demand,Order cost,Holding cost\na,Ace,30,8,1\nb,Bee,70,9,2\nc,Total,100,5,4",
        "Ref,Class,Demand,Order cost,Holding cost\na,Low,30,8,1\nb,Top,70,8,1\nc,Average,50,8,1",
        "Brand,Item,Demand,Order cost,Holding cost\nAce,a,30,8,1\nBee,b,70,8,1\nTotal,c,100,8,1",
        EOQ + "a,30,8,1\nb,70,9,2\nTotal,85,5,4",
    ],
)
def test_a_brand_or_a_class_is_no_label_of_a_total(load, text):
    assert len(load(text)) == 3


def test_a_comment_that_has_numbers_is_named(load):
    assert "row 3 ('# 8 screw')" in notes(load(f"{EOQ}a,30,8,1\n# 8 screw,,5,4"))


def test_the_row_headed_parameter_names_the_items(load):
    frame = load(f"Parameter,cap,lid\nColour,red,blue\n{DOWN}")
    assert (list(frame["name"]), list(frame["Colour"])) == (["cap", "lid"], ["red", "blue"])


CYCLED = "Demand,Setup cost,Holding cost,Cycle time (s),{}\n9000,300,2,30,{}"


@pytest.mark.parametrize(
    ("text", "field", "meant"),
    [
        (PRICED.format("Std cost,Price unit (pcs)", "400,100"), "unit_cost", 4),
        (PRICED.format("Std cost,Cost unit", "400,100"), "unit_cost", 4),
        (PRICED.format("Std cost,Price UoM", "400,per 100"), "unit_cost", 4),
        (PRICED.format("Std cost,Costing lot size", "4000,1000"), "unit_cost", 4),
        (PRICED.format("Std cost,UoM", "400,100 pcs"), "unit_cost", 4),
        (CYCLED.format("Mould cavities", 4), "production_rate", 960_000),
        (CYCLED.format("Lids per stroke", 12), "production_rate", 2_880_000),
    ],
)
def test_a_column_that_may_qualify_another_is_named_with_its_flag(load, text, field, meant):
    said = notes(load(text, hours_per_year=2000))
    header, name = re.search(
        r'is not read as that. If it is, give --column "?(.*)=(\w+)', said
    ).groups()
    frame = load(text, hours_per_year=2000, columns={header: name})
    assert (frame[field][0], "not read as" in notes(frame)) == (pytest.approx(meant), False)


@pytest.mark.parametrize(("header", "cell"), [("UoM", "EA"), ("Price factor", 1), ("Stock", 100)])
def test_a_column_that_qualifies_nothing_gets_no_warning(load, header, cell):
    assert "may be" not in notes(load(PRICED.format(f"Std cost,{header}", f"4,{cell}")))


@pytest.mark.parametrize("cell", ["$400 per 100", "4000/1000 pcs"])
def test_a_cell_may_state_a_price_for_many(load, cell):
    assert load(PRICED.format("Unit cost", cell))["unit_cost"][0] == 4


@pytest.mark.parametrize(
    ("measure", "currency"),
    [("m", "SEK"), ("sets", "KSh"), ("g", "JOD"), ("sq ft", "AU$"), ("Stk", "pesos")],
)
def test_more_measures_and_currencies(load, measure, currency):
    text = f"Annual demand ({measure}),Order cost ({currency}),Holding ({currency}/{measure}/yr)"
    assert hl.solve_many(load(f"{text}\n800,25,1"))["lot_size"][0] == pytest.approx(200)


@pytest.mark.parametrize("header", ["Annual demand (m)", "Demand/m", "Annual demand (pounds)"])
def test_a_measure_that_may_be_millions_months_or_money_is_refused(load, header):
    with pytest.raises(hl.InputError, match="its unit is not understood"):
        load(f"{header},Order cost,Holding cost\n800,25,1")


def test_set_up_is_no_count_of_sets(load):
    frame = load(
        "Demand,Set-up charge,Holding cost\n8,25,1", columns={"Set-up charge": "setup_cost"}
    )
    assert frame["setup_cost"][0] == 25


def test_a_cell_in_millions_is_not_taken_for_metres(load):
    assert "'1.2m/yr'" in hl.solve_many(load(f"{EOQ}a,1.2m/yr,8,1"))["reason"][0]


@pytest.mark.parametrize("header", ["Safety stock cost", "Shipment size", "Warehouse capacity"])
def test_a_column_that_changes_nothing_does_not_stop_the_file(load, header):
    assert load(f"Demand,Order cost,Holding cost,{header}\n800,25,1,7")[header][0] == "7"


def test_a_refusal_names_the_column_that_suggests_a_machine(load):
    text = "Demand,Order cost,Holding cost,Production line\n800,25,1,7"
    with pytest.raises(hl.InputError, match='if it is not, give --ignore "Production line"'):
        load(text)
    assert hl.solve_many(load(text, ignore="Production line"))["lot_size"][0] == pytest.approx(200)


def test_a_header_may_be_mostly_numbers(load):
    frame = load("Demand,2021,2022,2023,2024,Order cost,Holding cost\n800,1,2,3,4,25,1")
    assert (frame["demand_rate"][0], frame["2023"][0]) == (800, "3")
