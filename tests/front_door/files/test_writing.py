"""What is written, against the standard library's writers and openpyxl's reader."""

import csv
import io
import json
import math
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hybridlot.files.write import text_of, write_table, write_workbook


def floats():
    random = np.random.default_rng(0)
    drawn = random.normal(size=12_000) * 10.0 ** random.integers(-8, 18, 12_000)
    powers = 10.0 ** np.arange(-8, 23)
    edges = [0.0, -0.0, 5e-324, 1.7976931348623157e308, math.inf, -math.inf, math.nan]
    return np.concatenate([drawn, drawn.round(), powers, np.nextafter(powers, 0), edges])


@pytest.mark.parametrize(("kind", "gap"), [("csv", ","), ("tsv", "\t")])
def test_numbers_are_written_as_python_writes_them(kind, gap):
    values = floats()
    frame = pd.DataFrame({"row": range(len(values)), "value": values})
    lines = [f"{at}{gap}{value!r}".replace("nan", "") for at, value in enumerate(values.tolist())]
    assert "".join(text_of(frame, kind)).split("\n") == [f"row{gap}value", *lines, ""]


def test_json_has_every_row_and_digit():
    values = floats()
    text = "".join(text_of(pd.DataFrame({"value": values}), "json"))
    *finite, _, _, _ = values.tolist()
    assert [row["value"] for row in json.loads(text)] == [*finite, "inf", "-inf", None]


def test_json_nests_the_breakdown_and_keeps_lists():
    frame = pd.DataFrame(
        {"breakdown_setup": [1.0], 'a"\0': [("x", "é")], "breakdown_rework": [2.5], "n": [3]}
    )
    row = {"breakdown": {"setup": 1.0, "rework": 2.5}, 'a"\0': ["x", "é"], "n": 3}
    text = "".join(text_of(frame, "json", {"cost": math.inf}))
    assert text == f'{{"cost": "inf", "items": [\n{json.dumps(row)}\n]}}\n'
    assert json.loads("".join(text_of(frame.head(0), "json"))) == []


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize(("kind", "gap"), [("csv", ","), ("tsv", "\t")])
def test_text_is_quoted_only_where_it_must_be(kind, gap, dtype):
    texts = ["plain", "a,b", "a\tb", '5" pipe', "a\nb", "a\rb", "", None, "-5%", "é", "a=b"]
    risky = ["=1+1", "+a", "-a,b", "@a", "\ta", "\ra", "'=a"]
    frame = pd.DataFrame({"a,b": pd.Series(texts + risky, dtype=dtype), "n": 1})
    expected = io.StringIO()
    rows = [[text, 1] for text in texts + [f"'{text}" for text in risky]]
    csv.writer(expected, delimiter=gap).writerows([["a,b", "n"], *rows])
    assert "".join(text_of(frame, kind)) == expected.getvalue().replace("\r\n", "\n")


def test_a_column_of_names_is_written_alike_whatever_the_others_hold():
    names = [form.format(chr(code)) for code in range(128) for form in ("{}a", "a{}") if code]
    for name in names:
        frame = pd.DataFrame({"name": pd.array(["bolt", name], "string[pyarrow]"), "n": 1})
        rows = list(csv.reader(io.StringIO("".join(text_of(frame, "csv")), newline="")))
        risky = name[0] in "=+-@\t\r"
        assert rows[1:] == [["bolt", "1"], ["'" * risky + name, "1"]]
        assert [row["name"] for row in json.loads("".join(text_of(frame, "json")))] == [
            "bolt",
            name,
        ]


def test_mixed_cells_keep_their_kinds(tmp_path):
    mixed = [1, 1.0, True, None, ("a", "b"), date(2024, 2, 29), "x\udc80"]
    counts = pd.array([3, None, 1, 1, 1, 1, 1], "Int64")
    frame = pd.DataFrame({"mixed": pd.Series(mixed, dtype=object), "shipments": counts})
    write_table(tmp_path / "out.csv", frame, "csv")
    assert (tmp_path / "out.csv").read_text("utf-8-sig") == (
        "mixed,shipments\n1,3\n1.0,\nTrue,1\n,1\na | b,1\n2024-02-29,1\nx?,1\n"
    )


@pytest.mark.parametrize(
    ("header", "cell", "marked"),
    [("a", "b", False), ("é", "b", True), ("a", "é", True), ("a", ("π is 1",), True)],
)
def test_a_csv_is_marked_as_utf8_only_beyond_ascii(tmp_path, header, cell, marked):
    write_table(tmp_path / "out.csv", pd.DataFrame({header: [None, cell], "n": 1}), "csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf") == marked


@pytest.mark.lowest
def test_a_workbook_keeps_numbers_text_and_times_apart(tmp_path):
    noon = datetime(2024, 2, 29, 12, 30)
    columns = [  # the header, what is given, and what must come back if that differs
        ("cost", [0.1 + 0.2, None, math.inf], [0.1 + 0.2, None, "inf"]),
        ("=name", ["=1+1", "007", "#N/A"], None),
        ("markup", ["<r>a</r>", "{=1}", "<r>&</r>"], None),
        ("note", [("a", "b"), (), "a\0\udc80"], ["a | b", None, "a\ufffd\ufffd"]),
        ("note", [1, True, "x" * 40_000], [1, True, "x" * 32_767]),
        ("due", [None, date(2024, 2, 29), "soon"], [None, datetime(2024, 2, 29), "soon"]),
        ("seen", [date(2024, 1, 1), noon, None], [datetime(2024, 1, 1), noon, None]),
        ("at", [time(6, 15), None, None], None),
        ("took", [timedelta(hours=30), None, None], None),
        ("mixed", [date(2024, 2, 29), 5, None], [datetime(2024, 2, 29), 5, None]),
        (
            "beyond",
            [date(1800, 1, 1), noon.replace(tzinfo=UTC), None],
            ["1800-01-01", "2024-02-29 12:30:00+00:00", None],
        ),
    ]
    rows = list(zip(*([header, *given] for header, given, _ in columns), strict=True))
    write_workbook(tmp_path / "out.xlsx", {"results": rows, "empty": [["a", "b"]]})
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    sheet = book["results"]
    for cells, (header, given, back) in zip(sheet.columns, columns, strict=True):
        assert [cell.value for cell in cells] == [header, *(back or given)]
        assert [cell.font.b for cell in cells] == [True, False, False, False]
        assert not {cell.data_type for cell in cells} & {"f", "e"}
    assert (sheet.freeze_panes, int(sheet.column_dimensions["E"].width)) == ("B2", 63)
    assert next(book["empty"].values) == ("a", "b")
