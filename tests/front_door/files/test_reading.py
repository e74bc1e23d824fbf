import json
import zipfile

import openpyxl
import pytest

import hybridlot as hl
from hybridlot.files import limits, read
from hybridlot.files.formats import workbooks

HEADER = "name,demand_rate,production_rate,setup_cost,holding_cost,unit_cost"
CLEAN = f"{HEADER}\nGehäuse,4000,10000,2500,0.4,2\n"
VALUES = dict(zip(HEADER.split(","), ["Gehäuse", 4000, 10000, 2500, 0.4, 2], strict=True))


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    return book


def with_column(header, *cells, without=""):
    kept = {name: value for name, value in VALUES.items() if name != without}
    rows = [[*kept, header], *([*kept.values(), cell] for cell in cells)]
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


SAME_AS_CLEAN = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles and gaps": "Plant 2, spring\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
    "empty columns": CLEAN.replace("\n", ",,\n").replace("name,", ",name,").replace("Geh", ",Geh"),
    "a row of totals": CLEAN + "Total:,4000,10000,2500,0.4,2\n",
    "labels down": "".join(f"{name},{value}\n" for name, value in VALUES.items()),
    "common names": "SKU,Annual Demand,PRODUCTION RATE,Set-up Cost,holdingCost,Unit cost($)\n"
    + CLEAN.splitlines()[1],
    "symbols": "item,λ,P1,K,h,C\n" + CLEAN.splitlines()[1],
    "typed values": f'{HEADER}\nGehäuse,4 000,10\u202f000,"$2,500.00",20%,$2\n',
}


@pytest.mark.lowest
@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_a_file_as_people_save_it_reads_as_a_clean_one(load, variant):
    assert load(SAME_AS_CLEAN[variant]).to_dict("records") == [pytest.approx(VALUES)]


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".json", json.dumps(VALUES)),
        (".json", json.dumps([VALUES])),
        (".json", json.dumps({name: [value] for name, value in VALUES.items()})),
        (".toml", "".join(f"{name} = {value!r}\n" for name, value in VALUES.items())),
        (
            ".toml",
            "[[item]]\n" + "".join(f"{name} = {value!r}\n" for name, value in VALUES.items()),
        ),
        (".toml", '["Gehäuse"]\n' + "".join(f"{k} = {v}\n" for k, v in list(VALUES.items())[1:])),
    ],
)
def test_toml_and_json(load, suffix, text):
    assert load(text, suffix).to_dict("records") == [VALUES]


def test_the_papers_table_of_symbols_gives_the_papers_cost(load):
    values = "λ 4000 P1 10000 P2 5000 K 200 C 2 h 0.4 h1 0.4 h2 1.6 h3 0.4 β 1 β1 -0.7 β2 0.4 x 20%"
    values += " CR 1 C1 2 CT 0.01 K1 90 M 2500 g 0.018 n 3 π 0.4"
    for text in (values, values.replace("λ", "lambda").replace("β", "beta").replace("π", "pi")):
        words = text.split()
        frame = load(f"{','.join(words[::2])}\n{','.join(words[1::2])}\n")
        assert hl.solve_many(frame)["cost"][0] == pytest.approx(12295.06, abs=0.005)


@pytest.mark.parametrize(
    ("header", "cell", "options", "field", "value"),
    [
        ("Demand per month", "100", {}, "demand_rate", 1200),
        ("weekly demand", "100", {}, "demand_rate", 5200),
        ("demand_rate", "100/month", {}, "demand_rate", 1200),
        ("Demand (units/day)", "10", {"days_per_year": 250}, "demand_rate", 2500),
        ("Repair time (hours)", "8", {"hours_per_year": 2000}, "repair_time", 0.004),
        ("Holding cost (% per month)", "2", {}, "holding_cost", 0.48),
        ("demand_rate", "4.000", {"decimal": ","}, "demand_rate", 4000),
        ("defect_rate", "2.5 %", {}, "defect_rate", 0.025),
    ],
)
def test_units_are_converted_and_the_reading_is_stated(load, header, cell, options, field, value):
    text = with_column(header, cell, without=field)
    frame = load(text.replace(".", ",", 1) if "decimal" in options else text, **options)
    assert frame[field][0] == pytest.approx(value)
    assert any(header in note for note in frame.attrs["notes"])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (with_column("demand", "4.000", without="demand_rate"), r"row 2, column F.*ambiguous"),
        (with_column("Annual demand", 5), r"column B.*column G.*both give demand_rate"),
        (with_column("failure_rat", 2), r"column G \('failure_rat'\).*looks like failure_rate"),
        (with_column("repair time (days)", 2), "--days-per-year"),
        (with_column("repair_time", "8 h"), "row 2.*--hours-per-year"),
        (with_column("demand (pallets)", 4, without="demand_rate"), "unit is not understood"),
        (with_column("colour", "red", without="setup_cost"), "no column for setup_cost"),
        (f'{HEADER}\n"open,1,2,3,4,5\n', "quotes"),
        (HEADER, "no items"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not text"),
    ],
)
def test_what_could_be_misread_is_refused(load, text, complaint):
    with pytest.raises(hl.InputError, match=complaint):
        load(text)


def test_one_stray_byte_does_not_spoil_every_name(load):
    frame = load(f"{HEADER}\nÄußerer Träger,1,2,3,4,5\n".encode() + b"\x96,1,2,3,4,5\n")
    assert frame["name"][0] == "Äußerer Träger"


def test_names_stay_as_typed_and_other_columns_pass_through(load):
    names = ["00123", "NA", "1e3", "null", "=A1", "#12"]
    frame = load(f"{HEADER},bin\n" + "".join(f"{name},1,2,3,4,,007\n" for name in names))
    assert (list(frame["name"]), set(frame["bin"])) == (names, {"007"})
    assert (hl.solve_many(frame)["status"] == "optimal").all()


def test_a_cell_that_is_no_number_or_a_slipped_row_fails_only_its_own_row(load):
    frame = load(CLEAN + "b,tbd,10000,200,0.4,2\nc,4,000,10000,200,0.4,2\nd,~40,10000,200,0.4,2\n")
    results = hl.solve_many(frame)
    assert list(results["status"]) == ["optimal", "invalid", "invalid", "invalid"]
    assert "demand_rate is 'tbd'" in results["reason"][1]
    assert "slipped" in results["reason"][2]


def test_only_a_reading_that_is_not_literal_warns(tmp_path):
    (path := tmp_path / "items.csv").write_bytes(CLEAN.encode())
    assert hl.read_items(path).attrs["notes"] == []
    path.write_bytes(CLEAN.replace("demand_rate", "Annual Demand").encode())
    with pytest.warns(hl.ReadingNote, match="'Annual Demand'.* is read as demand_rate"):
        hl.read_items(path)


def test_a_workbook_with_a_cover_sheet_and_formats(load):
    book = book_of(["Read me first"])
    sheet = book.create_sheet("Parts")
    for row in (["Catalogue"], [], list(VALUES), [123, 4000, 10000, 2500, 0.2, 2]):
        sheet.append(row)
    sheet["A4"].number_format, sheet["E4"].number_format = "00000", "0%"
    assert load(book).to_dict("records") == [pytest.approx(VALUES | {"name": "00123"})]


def test_a_formula_gives_its_saved_value_and_fails_its_row_without_one(load, tmp_path):
    frame = load(book_of(VALUES, (VALUES | {"demand_rate": "=2*2000"}).values()))
    assert "no saved value" in hl.solve_many(frame)["reason"][0]
    with (
        zipfile.ZipFile(tmp_path / "items.xlsx") as source,
        zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved,
    ):
        for name in source.namelist():
            part = source.read(name)
            for empty in (b"<v />", b"<v/>", b"<v></v>"):
                part = part.replace(empty, b"<v>4000</v>")
            saved.writestr(name, part)
    assert hl.read_items(tmp_path / "saved.xlsx").to_dict("records") == [VALUES]


@pytest.mark.parametrize(
    ("module", "limit", "content", "complaint"),
    [
        (read, "MOST_BYTES", CLEAN, "its size"),
        (limits, "MOST_ROWS", CLEAN * 20, "limit of 10 rows"),
        (workbooks, "MOST_UNPACKED_BYTES", book_of(VALUES), "unpacked size"),
    ],
)
def test_limits(load, monkeypatch, module, limit, content, complaint):
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(hl.InputError, match=complaint):
        load(content)


@pytest.mark.parametrize(
    ("content", "suffix", "complaint"),
    [
        ("not a zip", ".xlsx", "not a sound XLSX"),
        ("a = ", ".toml", "not valid TOML"),
        ('{"demand_rate": 1, "demand_rate": 2}', ".json", "twice"),
        ("[" * 100_000, ".json", "limit of 32 levels"),
        (CLEAN, ".docx", "CSV, TSV, XLSX, TOML or JSON"),
    ],
    ids=range(5),
)
def test_a_broken_file_is_named(load, content, suffix, complaint):
    with pytest.raises(hl.InputError, match=f"items{suffix}: .*{complaint}"):
        load(content, suffix)
