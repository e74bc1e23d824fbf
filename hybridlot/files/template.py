"""A starter file: the paper's example, with each field's meaning and unit."""

import json
from collections.abc import Sequence
from pathlib import Path

from hybridlot.files.cells import Cell
from hybridlot.files.formats.documents import ABOUT
from hybridlot.files.write import check_target, write_workbook
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Template, parameter_fields
from hybridlot.formulations.fields import Field
from hybridlot.formulations.item import FIELDS, PAPER_EXAMPLE, given_fields
from hybridlot.writers.saving import csv_lines, write_lines

SUFFIXES = (".csv", ".tsv", ".xlsx", ".toml", ".json")
HEADINGS = ("field", "symbol", "meaning", "unit", "if left out")
# What the table of fields does not show of how a column may be left out.
_IF_LEFT_OUT = {"unit_cost": "0; required with a supplier", "outsourced_unit_cost": "no supplier"}
_IF_LEFT_OUT |= dict.fromkeys(("demand_std", "lead_time"), "required")
_IF_LEFT_OUT |= {"outsourced_lead_time": "lead_time", "service_level": "shortage_cost is required"}
# Made-up values for the ready-made extensions, so that their template can be solved as it is.
_EXAMPLES: dict[str, Cell] = {"demand_std": 1500, "lead_time": 0.02, "outsourced_lead_time": 0.15}
_EXAMPLES |= {"service_level": 0.95, "prices": "2000: 2.5; 5000: 2.2"}


def _row(name: str, field: Field, default: Cell) -> tuple[str, str, str, str, str]:
    default = "required" if field.required else "none" if default is None else default
    return name, field.symbol, field.meaning, field.unit, _IF_LEFT_OUT.get(name, str(default))


def field_table() -> list[tuple[str, str, str, str, str]]:
    """A row for each column that an item may have, under HEADINGS."""
    defaults = {n: (*f.choices, f.copies or 0)[0] for n, f in FIELDS.items() if not f.optional}
    return [
        *(_row(name, field, defaults.get(name)) for name, field in FIELDS.items()),
        ("shipments", "n", "fixes the shipments per lot", "", "optimised"),
        ("outsourced_share", "π", "fixes the share that is bought", "share", "optimised"),
        ("max_load", "", "the most of the machine's time to use", "share", "1"),
    ]


def write_template(path: Path, extensions: Sequence[Template] = ()) -> None:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path} has no known extension; it must end in {', '.join(SUFFIXES)}")
    check_target(path)
    if path.exists():
        raise InputError(f"{path} exists, and a template never replaces a file; choose a new name")
    table = field_table()
    example: dict[str, Cell] = {"name": PAPER_EXAMPLE.name}
    example |= {name: v if v % 1 else int(v) for name, v in given_fields(PAPER_EXAMPLE).items()}
    for extension in extensions:
        for name, field in parameter_fields(extension).items():
            own = getattr(extension, name, None)
            own = own if isinstance(own, str | int | float) and own != "" else None
            table.append(_row(name, field, own))
            if (value := own or _EXAMPLES.get(name)) is not None:
                example[name] = value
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
