"""A starter file: the paper's example, with each field's meaning and unit."""

import json
from pathlib import Path
from typing import Any

from hybridlot.files.formats.documents import ABOUT
from hybridlot.files.write import check_target, write_workbook
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.fields import Field
from hybridlot.formulations.item import FIELDS, PAPER_EXAMPLE, given_fields
from hybridlot.writers.saving import csv_lines, write_lines

SUFFIXES = (".csv", ".tsv", ".xlsx", ".toml", ".json")
HEADINGS = ("field", "symbol", "meaning", "unit", "if left out")


def _if_left_out(field: Field) -> str:
    if field.required or field.optional:
        return "required" if field.required else "none"
    return field.choices[0] if field.choices else field.copies or "0"


def field_table() -> list[tuple[str, str, str, str, str]]:
    """A row for each column that an item may have, under HEADINGS."""
    special = {"unit_cost": "0; required with a supplier", "outsourced_unit_cost": "no supplier"}
    rows = [
        (
            name,
            field.symbol,
            field.meaning,
            field.unit,
            special.get(name) or _if_left_out(field),
        )
        for name, field in FIELDS.items()
    ]
    return [
        *rows,
        ("shipments", "n", "fixes the shipments per lot", "", "optimised"),
        ("outsourced_share", "π", "fixes the share that is bought", "share", "optimised"),
        ("max_load", "", "the most of the machine's time to use", "share", "1"),
    ]


def write_template(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path} has no known extension; it must end in {', '.join(SUFFIXES)}")
    check_target(path)
    if path.exists():
        raise InputError(f"{path} exists, and a template never replaces a file; choose a new name")
    table = field_table()
    values = {
        name: int(v) if v.is_integer() else v for name, v in given_fields(PAPER_EXAMPLE).items()
    }
    example: dict[str, Any] = {"name": PAPER_EXAMPLE.name, **values}
    header = ["name", *(row[0] for row in table)]
    item = [example.get(name) for name in header]
    about = {
        name: f"{meaning}{unit and f' ({unit})'}; "
        + (default if default == "required" else f"if left out: {default}")
        for name, _, meaning, unit, default in table
    }

    if suffix == ".xlsx":
        write_workbook(path, {"items": [header, item], "fields": [HEADINGS, *table]})
    elif suffix == ".json":
        write_lines(path, [json.dumps({"items": [example], ABOUT: about}, indent=2), "\n"])
    elif suffix == ".toml":
        lines = ["# Copy the [[items]] table for each item.", "", "[[items]]"]
        for name in header:
            setting = f"{name} = {json.dumps(example[name])}" if name in example else f"# {name} ="
            lines.append(f"{setting:<32}# {about[name]}" if name in about else setting)
        write_lines(path, [line + "\n" for line in lines])
    else:
        remarks = [[f"# {HEADINGS[at]}", *(row[at] for row in table)] for at in (2, 3, 4)]
        write_lines(path, csv_lines([header, *remarks, item], "\t" if suffix == ".tsv" else ","))
