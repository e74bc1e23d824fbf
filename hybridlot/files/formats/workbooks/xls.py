"""Workbooks of Excel 2003 and before: .xls."""

import io
import struct
from functools import partial

import olefile
import xlrd

from hybridlot.files.cells import CellGrid
from hybridlot.files.formats.workbooks.number_formats import BUILT_IN, as_shown
from hybridlot.files.formats.workbooks.worksheet import LOCKED, Contents, Worksheet, run_of
from hybridlot.formulations.errors import InputError

_CONTAINER = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
# Some programs export the workbook's records with no container round them.
SIGNATURES = (_CONTAINER, b"\x09\x08\x10\x00", b"\x09\x08\x08\x00", b"\x09\x04\x06\x00")
_BLANK_RECORDS = (0x0201, 0x00BE)


def worksheets(data: bytes) -> list[Worksheet]:
    try:
        book = xlrd.open_workbook(
            file_contents=_without_blanks(_records(data) if data.startswith(_CONTAINER) else data),
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InputError(LOCKED) from None
        raise
    return [
        Worksheet(sheet.name, not sheet.visibility, partial(_grid, book, sheet))
        for sheet in book.sheets()
    ]


def _records(data: bytes) -> bytes:
    """xlrd would open the container too, but runs out of memory in one whose links loop."""
    # olefile reads as much as the header states, so that must fit in the file.
    sector, short_sector, *tables = struct.unpack_from("<HH10xI16xI", data, 30)
    if sector not in (9, 12) or short_sector != 6 or max(tables) << sector > len(data):
        raise ValueError("its header is damaged")
    with olefile.OleFileIO(io.BytesIO(data)) as container:
        if container.exists("EncryptedPackage"):
            raise InputError(LOCKED)
        for name in ("Workbook", "Book"):
            if container.exists(name):
                if max(container.get_size(name), container.root.size) > len(data):
                    raise ValueError("it is cut short")
                return bytes(container.openstream(name).read()) or b"\0"
    raise InputError("it is an Office document, but not a workbook")


def _without_blanks(records: bytes) -> bytes:
    """Gives empty formatted cells a record type that xlrd passes over. No offset moves."""
    changed, at = bytearray(records), 0
    while at + 4 <= len(records):
        kind, size = struct.unpack_from("<HH", records, at)
        if kind in _BLANK_RECORDS:
            changed[at : at + 2] = b"\xff\x7f"
        at += 4 + size
    return bytes(changed)


def _grid(book: xlrd.Book, sheet: xlrd.sheet.Sheet) -> CellGrid:
    codes = BUILT_IN | {key: x.format_str for key, x in book.format_map.items() if x.format_str}
    contents = Contents()
    for row in range(sheet.nrows):
        kinds = sheet.row_types(row)
        for column, value in enumerate(sheet.row_values(row)):
            if value == "":
                continue
            if kinds[column] == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code.get(value, "#VALUE!")
            elif kinds[column] == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            elif kinds[column] != xlrd.XL_CELL_TEXT:
                value = int(value) if value % 1 == 0 and abs(value) < 1e15 else value
                code = codes.get(book.xf_list[sheet.cell_xf_index(row, column)].format_key, "")
                value = as_shown(value, code, bool(book.datemode))
            contents.put(row, column, value)
    contents.hidden_rows = [run_of(at) for at, row in sheet.rowinfo_map.items() if row.hidden]
    contents.hidden_columns = [run_of(at) for at, c in sheet.colinfo_map.items() if c.hidden]
    contents.merged = [(range(*block[:2]), range(*block[2:])) for block in sheet.merged_cells]
    return contents.grid()
