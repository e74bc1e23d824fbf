import warnings

import openpyxl
import pytest

import hybridlot as hl


@pytest.fixture
def load(tmp_path):
    def load(content, suffix=".csv", **options):
        path = tmp_path / f"items{suffix}"
        if isinstance(content, openpyxl.Workbook):
            content.save(path := path.with_suffix(".xlsx"))
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hl.ReadingNote)
            return hl.read_items(path, **options)

    return load
