"""Items in TOML and JSON: one table of fields, a list of them, or tables by name."""

import json
import tomllib
from typing import Any

from hybridlot.files.headers import meaning_of, name_rank
from hybridlot.files.limits import check_extent
from hybridlot.files.sheet import Sheet, listed, parsed
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.table import earlier_results

Record = dict[str, Any]
ABOUT = "about"  # where the JSON template explains the fields, as JSON has no comments


def read_toml(text: str) -> Sheet:
    lines = text.replace("\r\n", "\n").replace("\r", "\n")
    return _sheet(parsed(lambda: tomllib.loads(lines), "TOML"))


def read_json(text: str) -> Sheet:
    return _sheet(parsed(lambda: json.loads(text, object_pairs_hook=_no_repeats), "JSON"))


def _no_repeats(pairs: list[tuple[str, Any]]) -> Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        twice = next(key for key in record if keys.count(key) > 1)
        raise InputError(f"an object has the key {twice!r} twice; keep one of them")
    return record


def _sheet(document: Any) -> Sheet:
    notes: list[str] = []
    records = _records(document, notes)
    if not records:
        raise InputError("it has no items; it must have at least one")
    headers = list(dict.fromkeys(key for record in records for key in record))
    check_extent(len(records), len(records) * len(headers))
    return Sheet(
        headers=headers,
        columns=[[record.get(header) for record in records] for header in headers],
        places=[f"item {number}" for number in range(1, len(records) + 1)],
        header_places=["key"] * len(headers),
        notes=notes,
    )


def _records(node: Any, notes: list[str], name: str | None = None) -> list[Record]:
    if isinstance(node, list):
        return [record for entry in node for record in _records(entry, notes)]
    if not isinstance(node, dict):
        raise InputError(f"it has {node!r} where an item should be; an item is a table of fields")
    if "shadow_price" in node and "items" in node:  # a saved plan, whose totals are not input
        return _records(node["items"], notes)
    fields = {key: value for key, value in node.items() if meaning_of(key)}
    if fields and all(isinstance(value, dict | list) for value in fields.values()):
        return _from_columns(node)

    skipped = {ABOUT, *earlier_results(node)}
    inner = {
        key: value for key, value in node.items() if key not in skipped and _holds_items(value)
    }
    if not inner:
        unnamed = name is not None and all(name_rank(key) is None for key in node)
        return [({"name": name} if unnamed else {}) | node] if node else []
    shared = {key: value for key, value in fields.items() if key not in inner}
    if shared:
        notes.append(f"{listed(list(shared))}: stated outside the items, so given to each without")
    if unread := [key for key in node if key not in {*inner, *shared, ABOUT}]:
        # Handed down too, so that a misspelt field among them is caught like any other.
        shared |= {key: node[key] for key in unread if name_rank(key) is None}
    return [
        shared | record
        for key, value in inner.items()
        for record in _records(value, notes, None if key in ("item", "items") else key)
    ]


def _holds_items(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_holds_items, value))
    return isinstance(value, dict) and any(
        meaning_of(key) or _holds_items(inner) for key, inner in value.items()
    )


def _from_columns(node: Record) -> list[Record]:
    """A list or table of values for each field, as pandas writes by default."""
    lengths = {len(value) for value in node.values() if isinstance(value, list)}
    if len(lengths) > 1:
        raise InputError("its lists of values differ in length; each needs a value for every item")
    records: dict[Any, Record] = {}
    for header, values in node.items():
        if isinstance(values, dict | list):
            for row, value in values.items() if isinstance(values, dict) else enumerate(values):
                records.setdefault(row, {})[header] = value
    shared = {key: value for key, value in node.items() if not isinstance(value, dict | list)}
    return [shared | record for record in records.values()]
