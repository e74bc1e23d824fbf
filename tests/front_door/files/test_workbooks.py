"""Raw cells from each spreadsheet format, in files that other libraries write."""

import io
import random
import re
import struct
import zipfile
from dataclasses import dataclass
from datetime import datetime, time, timedelta

import openpyxl
import pytest
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from hybridlot.files.cells import Formatted
from hybridlot.files.formats.workbooks import worksheets_in
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.table import Unreadable

SHEET = "xl/worksheets/sheet1.xml"
FORMATS = [
    (12, "General", 12),
    (1.5, "#,##0.00", 1.5),
    (0.07, "0%", Formatted(7.0, "%")),
    (0.2, '0.0%" a year";[Red]-0.0%', Formatted(20.0, "% a year")),
    (20, '0"%"', Formatted(20, " %")),
    (4, '0.0" h"', Formatted(4, " h")),
    (4, "0\\ \\h", Formatted(4, " h")),
    (4, '[Red]General" days"', Formatted(4, " days")),
    (4, '0" boxes; sealed"', 4),
    (8, "_-* #,##0.00\\ [$€-407]_-;\\-* #,##0.00\\ [$€-407]_-", 8),
    (8, "0.00E+00", 8),
    *((8, f"{sign} #,##0.00", 8) for sign in ('"S/"', '"S$"', "S/", "\\S\\/", '"K"', "[$S/-280A]")),
    (8, '0.00" S/"', 8),
    (42, "00000", "00042"),
    (0.1875, "h:mm", time(4, 30)),
    (90 / 86400, "mm:ss", time(0, 1, 30)),
    (1.5, "[h]:mm", timedelta(hours=36)),
    (1.5, "h:mm", timedelta(hours=36)),
    (45292, "yyyy-mm-dd", datetime(2024, 1, 1)),
    (True, "General", True),
    ("R&D <1> &amp; 螺栓", "0%", "R&D <1> &amp; 螺栓"),
]


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return stream.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@dataclass
class Seen:
    rows: list
    hidden_rows: set
    hidden_columns: set
    notes: list


def seen(sheet):
    """Each row ends at its last value."""
    grid = sheet.grid
    rows = grid.head(len(grid))
    for row in rows:
        while row and row[-1] is None:
            row.pop()
    return Seen(rows, grid.hidden_rows, grid.hidden_columns, grid.notes)


def first(data):
    return seen(worksheets_in(data)[0])


def xlsx_of(rows, after=""):
    xml = f'<worksheet><dimension ref="A1"/><sheetData>{rows}</sheetData>{after}</worksheet>'
    return zipped(parts_of(saved(openpyxl.Workbook())) | {SHEET: xml})


def ods_of(tables, styles=""):
    spaces = "office table text style number calcext"
    declared = " ".join(f'xmlns:{name}="urn:{name}"' for name in spaces.split())
    content = f"""<office:document-content {declared}>
        <office:automatic-styles>{styles}</office:automatic-styles><office:body>
        <office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>"""
    return zipped({"content.xml": content})


# One layout in each format: a merged price, a hidden row and column, an error and a hidden sheet.
LAYOUT = Seen(
    rows=[[], [None, "hinge", 7, Formatted(20.0, "%")], [None, "cap", 7, "#N/A"]],
    hidden_rows={2},
    hidden_columns={1},
    notes=["C2:C3: merged, so the value is read in each of its cells"],
)


def layout_xlsx():
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Items"
    for row in ([], [None, "hinge", 7, 0.2], [None, "cap", None, "#N/A"]):
        sheet.append(row)
    sheet["D2"].number_format = sheet["H9"].number_format = "0%"
    sheet.merge_cells("C2:C6")
    sheet.row_dimensions[3].hidden = sheet.row_dimensions[8].hidden = True
    sheet.column_dimensions["B"].hidden = True
    book.create_sheet("Old").sheet_state = "hidden"
    return saved(book)


def layout_xls():
    book = xlwt.Workbook()
    sheet, percent = book.add_sheet("Items"), xlwt.easyxf(num_format_str="0%")
    sheet.write(1, 1, "hinge")
    sheet.write_merge(1, 5, 2, 2, 7)
    sheet.write(1, 3, 0.2, percent)
    sheet.write(2, 1, "cap")
    sheet.row(2).set_cell_error(3, "#N/A!")
    sheet.write(8, 7, None, percent)
    sheet.row(2).hidden = sheet.row(7).hidden = sheet.col(1).hidden = True
    book.add_sheet("Old").visibility = 1
    return saved(book)


def layout_ods():
    return ods_of(
        """<table:table table:name="Items"><table:table-column/>
        <table:table-column table:visibility="collapse"/>
        <table:table-column table:number-columns-repeated="16382"/>
        <table:table-row><table:table-cell table:number-columns-repeated="16384"/></table:table-row>
        <table:table-row><table:table-cell/><table:table-cell office:value-type="string">
          <office:annotation><text:p>a comment</text:p></office:annotation>
          <text:p>hin<text:span>g</text:span>e</text:p></table:table-cell>
          <table:table-cell office:value-type="float" office:value="7"
            table:number-rows-spanned="5"/>
          <table:table-cell office:value-type="percentage" office:value="0.2"/></table:table-row>
        <table:table-row-group><table:table-row table:visibility="filter"><table:table-cell/>
          <table:table-cell office:value-type="string"><text:p>cap</text:p></table:table-cell>
          <table:covered-table-cell/>
          <table:table-cell table:formula="of:=NA()" office:value-type="float" office:value="0">
          <text:p>#N/A</text:p></table:table-cell></table:table-row></table:table-row-group>
        <table:table-row table:visibility="collapse" table:number-rows-repeated="1048573">
          <table:table-cell table:number-columns-repeated="16384"/></table:table-row>
        </table:table><table:table table:name="Old" table:style-name="ta2"/>""",
        """<style:style style:name="ta2"><style:table-properties table:display="false"/>
        </style:style>""",
    )


LAYOUT_XML = """<?xml version="1.0" encoding="windows-1252"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
 xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
<Styles><Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style>
<Style ss:ID="t"><NumberFormat ss:Format="[h]:mm"/></Style></Styles>
<Worksheet ss:Name="Items"><Table><Column ss:Index="2" ss:Hidden="1"/>
<Row ss:Index="2"><Cell ss:Index="2"><Data ss:Type="String">hinge</Data></Cell>
<Cell ss:MergeDown="4"><Data ss:Type="Number">7</Data></Cell>
<Cell ss:StyleID="p"><Data ss:Type="Number">0.2</Data></Cell></Row>
<Row ss:Hidden="1"><Cell ss:Index="2"><Data ss:Type="String">cap</Data></Cell>
<Cell ss:Index="4"><Data ss:Type="Error">#N/A</Data></Cell></Row></Table></Worksheet>
<Worksheet ss:Name="Old"><Table><Row><Cell><Data ss:Type="String">Maß €</Data></Cell>
<Cell ss:StyleID="t"><Data ss:Type="DateTime">1900-01-01T12:00:00.000</Data></Cell></Row></Table>
<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions></Worksheet></Workbook>"""

PAGE = """<html><style>td {color: red}</style><table><tr><td>Report</table>
<TABLE><tr><th rowspan=2>Part<th colspan="2">Cost<br>(&euro;)<tr><th>make<th>buy
<tr style="display: none"><td><b>R&amp;D</b> cap</td><td>&nbsp;</td><td> 1,5 </td></tr></TABLE>"""


def sheets_of(file):
    return worksheets_in(file)


@pytest.mark.parametrize("make", [layout_xlsx, layout_xls, layout_ods, lambda: LAYOUT_XML])
def test_every_format_gives_the_same_layout(make):
    sheets = sheets_of(make())
    assert [(each.title, each.visible) for each in sheets] == [("Items", True), ("Old", False)]
    assert seen(sheets[0]) == LAYOUT


@pytest.mark.parametrize(("value", "style", "expected"), FORMATS)
def test_number_formats(value, style, expected):
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    new.active.cell(1, 1, value).number_format = style
    old.add_sheet("Items").write(0, 0, value, xlwt.easyxf(num_format_str=style))
    for book in (new, old):
        [[cell]] = first(saved(book)).rows
        assert (cell, type(cell)) == (expected, type(expected))


def test_a_format_that_only_shows_thousands_does_not_scale_the_value():
    book = openpyxl.Workbook()
    book.active.cell(1, 1, 12000).number_format = '#,##0,"k"'
    assert first(saved(book)).rows[0][0] in (12000, Formatted(12, " k"))


def test_ods_styles_and_repeats():
    data = ods_of(
        """<table:table><table:table-column table:default-cell-style-name="hours"/>
        <table:table-column table:number-columns-repeated="9"/>
        <table:table-row table:number-rows-repeated="2">
        <table:table-cell office:value-type="float" office:value="4"
          table:number-columns-repeated="3"/>
        <table:table-cell office:value-type="float" office:value="42" table:style-name="code"/>
        <table:table-cell office:value-type="time" office:time-value="PT04H30M00S"/>
        <table:table-cell office:value-type="time" office:time-value="PT36H00M00S"/>
        <table:table-cell table:formula="of:=1+1"/></table:table-row></table:table>""",
        """<number:number-style style:name="N1"><number:number number:min-integer-digits="1"/>
        <number:text> h</number:text></number:number-style>
        <number:number-style style:name="N2"><number:number number:min-integer-digits="4"/>
        </number:number-style><style:style style:name="hours" style:data-style-name="N1"/>
        <style:style style:name="code" style:data-style-name="N2"/>""",
    )
    row = [Formatted(4, " h"), 4, 4, "0042", time(4, 30), timedelta(hours=36), "=1+1"]
    assert first(data).rows == [row, row]
    assert isinstance(first(data).rows[0][-1], Unreadable)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda xml: re.sub("<(/?)(?=[a-z])", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: re.sub(r'<c (r="\w+") ([^>/]*)', r"<c \2 \1", xml),
        lambda xml: re.sub(r'<row r="3"', "<row", xml).replace(' r="D2"', ""),
        lambda xml: xml.replace('"', "'"),
        lambda xml: xml.replace("><", ">\n  <"),
        lambda xml: xml.replace("</row>", '<!-- <c r="A2"><v>1</v></c> --></row>'),
        lambda xml: xml.replace("<v>7</v>", "<v><![CDATA[7]]></v>"),
        lambda xml: xml.encode("utf-16"),
    ],
)
def test_any_spelling_of_the_xml_is_read_alike(rewrite):
    parts = parts_of(layout_xlsx())
    rewritten = rewrite(parts[SHEET].decode())
    assert rewritten != parts[SHEET].decode()
    assert first(zipped(parts | {SHEET: rewritten})) == LAYOUT


def test_formulas():
    [row] = first(
        xlsx_of(
            '<row r="1"><c r="A1"><f>1+1</f><v>2</v></c><c r="B1"><f>A1&lt;2</f><v/></c>'
            '<c r="C1" t="str"><f>""</f><v></v></c><c r="D1" t="e"><f>1/0</f><v>#DIV/0!</v></c>'
            '<c r="E1"><f t="shared" si="0"/><v>0</v></c></row>'
        )
    ).rows
    assert row == [2, "=A1<2", None, "#DIV/0!", 0]
    assert "no saved value" in row[1].reason


def test_shared_strings_as_excel_writes_them():
    cells = "".join(f'<c r="{at}1" t="s"><v>{n}</v></c>' for n, at in enumerate("ABCD"))
    parts = parts_of(xlsx_of(f'<row r="1" spans="1:4">{cells}<c r="E1">\n</c></row>'))
    link = b'<Relationship Id="s" Type="x/sharedStrings" Target="sharedStrings.xml"/></Rel'
    links = "xl/_rels/workbook.xml.rels"
    parts[links] = parts[links].replace(b"</Rel", link)
    parts["xl/sharedStrings.xml"] = """<sst><si><t>a_x000D_&amp;lt;b</t></si><si><t/></si>
        <si><r><t>R&amp;</t></r><r><rPr><b/></rPr><t>D</t></r></si>
        <si><t>部品</t><rPh><t>ブヒン</t></rPh></si></sst>"""
    assert first(zipped(parts)).rows == [["a\r&lt;b", None, "R&D", "部品"]]


def test_rich_text_and_many_rows():
    book = openpyxl.Workbook()
    rows = [[f"part {at}", at, None, at + 0.25] for at in range(1500)]
    for row in rows:
        book.active.append(row)
    assert first(saved(book)).rows == rows
    book = openpyxl.Workbook()
    book.active["A1"] = CellRichText("R&", TextBlock(InlineFont(b=True), "D"))
    assert first(saved(book)).rows == [["R&D"]]


def test_empty_formatted_cells_count_for_nothing():
    empty = "".join(f'<row r="{r}"><c r="XFD{r}" s="0"/></row>' for r in range(2, 1_048_577, 50))
    merged = '<mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>'
    data = xlsx_of(f'<row r="1"><c r="A1"><v>1</v></c></row>{empty}', merged)
    assert first(data) == Seen([[1]], set(), set(), [])


def test_values_too_far_out_are_refused_with_their_place():
    stray = xlsx_of('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>')
    flood = ods_of(
        """<table:table><table:table-row table:number-rows-repeated="1048576"><table:table-cell
        office:value-type="float" office:value="1" table:number-columns-repeated="16384"/>
        </table:table-row></table:table>"""
    )
    for data in (stray, flood):
        with pytest.raises(InputError, match="row 1,048,576 and column XFD"):
            first(data)


def test_web_pages():
    title, items = worksheets_in(PAGE)
    assert seen(title).rows == [["Report"]]
    rows = [["Part", "Cost (€)", "Cost (€)"], ["Part", "make", "buy"], ["R&D cap", None, "1,5"]]
    assert seen(items) == Seen(rows, {2}, set(), [])
    assert seen(worksheets_in("<table><td>1</body>")[0]).rows == [["1"]]
    archive = "MIME-Version: 1.0\nContent-Type: text/html\n"
    archive += "Content-Transfer-Encoding: quoted-printable\n\n<table><td>Ma=C3=9F</table>"
    assert seen(worksheets_in(archive)[0]).rows == [["Maß"]]


def test_excel_xml_keeps_its_letters_and_lengths_of_time():
    assert seen(worksheets_in(LAYOUT_XML)[1]).rows == [["Maß €", timedelta(hours=36)]]


@pytest.mark.parametrize("text", ["", "name,demand\n<table>,3", "<name>\tdemand\nbolt\t3", "PK,a"])
def test_other_text_is_left_alone(text):
    assert worksheets_in(text.encode()) is None
    assert worksheets_in(text) is None


def bomb():
    data = bytearray(layout_ods())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 2_000_000_000)
    return bytes(data)


def locked_xls():
    name, other = (text.encode("utf-16-le") for text in ("Workbook", "EncryptedPackage\0"))
    data = layout_xls()
    at = data.rindex(name)
    return data[:at] + other.ljust(64, b"\0") + struct.pack("<H", len(other)) + data[at + 66 :]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (bomb, "unpacked size"),
        (locked_xls, "password"),
        (lambda: zipped({"content.xml": "", "META-INF/manifest.xml": "encryption-data"}), "passw"),
        (lambda: zipped({"xl/workbook.bin": ""}), "xlsb"),
        (lambda: zipped({"items.csv": "a,b"}), "not a workbook"),
        (lambda: zipped({"content.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'}), "entity"),
        (lambda: xlsx_of("<a>" * 1000), "nested"),
        (lambda: xlsx_of('<row r="1"><c r="A1"><v>1</v></row>'), "not a sound"),
        (lambda: layout_xlsx()[:-40], "not a sound"),
        (lambda: PAGE[:-30], "middle of a table"),
        (lambda: "<html>Please sign in</html>", "no worksheet or table"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(InputError, match=words):
        seen(sheets_of(make())[0])


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        digit = re.compile(rb"[0-9]").search(data, at)
        if digit and rng.random() < 0.3:
            data[digit.start() : digit.end()] = rng.choice([b"0", b"-1", b"99999999999", b"1e999"])
        else:
            data[at : at + rng.choice([1, 1, 1, 0, 9])] = rng.randbytes(1)
    return bytes(data)


def damaged_part(data, rng):
    parts = parts_of(data)
    name = rng.choice([name for name in parts if re.search("sheet1|styles|content.x|book", name)])
    return zipped(parts | {name: damaged(parts[name], rng)})


def damaged_text(text, rng):
    return damaged(text.encode(), rng).decode(errors="replace")


@pytest.mark.parametrize(
    ("make", "damage"),
    [
        (layout_xlsx, damaged),
        (layout_xlsx, damaged_part),
        (layout_xls, damaged),
        (layout_ods, damaged_part),
        (lambda: LAYOUT_XML, damaged_text),
        (lambda: PAGE, damaged_text),
    ],
)
def test_a_damaged_workbook_is_read_or_refused_in_silence(make, damage, capfd):
    sound, rng, outcomes = make(), random.Random(1), set()
    for _ in range(80):
        try:
            for sheet in sheets_of(damage(sound, rng)) or []:
                outcomes.add(type(seen(sheet)))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Seen, InputError}
    assert capfd.readouterr() == ("", "")
