"""The raw cells of a spreadsheet, whose format is told by its content and not by its name.

No library gives all that changes a cell's meaning in one pass. python-calamine tells nothing of
number formats or hidden rows, and openpyxl gives a formula or its saved value but never both.
"""

import io
import zipfile

from hybridlot.files.formats.workbooks import markup, ods, xls, xlsx
from hybridlot.files.formats.workbooks.worksheet import LOCKED, RESAVE, Worksheet, damage_refused
from hybridlot.files.limits import MOST_UNPACKED_BYTES, check_size
from hybridlot.formulations.errors import InputError


def worksheets_in(data: bytes | str) -> list[Worksheet] | None:
    """The worksheets of a workbook, or of text that is a web page or Excel's XML. Else None."""
    with damage_refused():
        if isinstance(data, str):
            sheets = markup.worksheets(data)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            sheets = _zipped(zipfile.ZipFile(io.BytesIO(data)))
        else:
            sheets = xls.worksheets(data) if data.startswith(xls.SIGNATURES) else None
    if sheets == []:
        raise InputError(f"it holds no worksheet or table; {RESAVE}")
    return sheets


def _zipped(archive: zipfile.ZipFile) -> list[Worksheet]:
    unpacked = sum(part.file_size for part in archive.infolist())
    check_size("the workbook's unpacked size", unpacked, MOST_UNPACKED_BYTES)
    parts = {part.filename.replace("\\", "/").lower(): part for part in archive.infolist()}
    if "encrypted-package" in parts or any(part.flag_bits & 1 for part in parts.values()):
        raise InputError(LOCKED)
    if any(part.compress_type > zipfile.ZIP_DEFLATED for part in parts.values()):
        raise InputError(f"it is packed in a way that no workbook is; {RESAVE}")

    def read(name: str) -> bytes:
        # No more is unpacked than the part declares; one that holds more fails its checksum.
        with archive.open(parts[name.lower()]) as part:
            return part.read(parts[name.lower()].file_size + 1)

    if "xl/workbook.bin" in parts:
        raise InputError(f"it is a binary workbook (.xlsb), which is not read; {RESAVE}")
    if "_rels/.rels" in parts:
        return xlsx.XlsxBook(read).worksheets
    if "content.xml" in parts:
        if "meta-inf/manifest.xml" in parts and b"encryption-data" in read("meta-inf/manifest.xml"):
            raise InputError(LOCKED)
        return ods.worksheets([read(name) for name in ods.PARTS if name in parts])
    raise InputError("it is a zip archive and not a workbook; unpack it first")
