"""Items in TOML and JSON: one table of fields, a list of them, or tables by name."""

import json
import re
import tomllib
from collections.abc import Callable
from functools import partial

from hybridlot.files.cells import Cell, CellColumn
from hybridlot.files.grid.sheet import Column, Sheet
from hybridlot.files.limits import MOST_NESTING, check_extent
from hybridlot.files.vocabulary.headers import Vocabulary, name_rank
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed
from hybridlot.solvers.results import earlier_results

Record = dict[str, Cell]
ABOUT = "about"  # where the JSON template explains the fields, as JSON has no comments
_TOO_DEEP = f"its tables and lists nest deeper than the limit of {MOST_NESTING} levels; flatten it"
# The parser takes time and memory as the square of a dotted key's length.
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
_LONG_KEY = re.compile(rf"(?m)(?:^|[{{,])[ \t\[]*+(?:{_KEY_PART}){{{4 * MOST_NESTING}}}")


def read_toml(text: str, vocabulary: Vocabulary) -> Sheet:
    lines = text.replace("\r\n", "\n").replace("\r", "\n")
    if _LONG_KEY.search(lines):
        raise InputError(_TOO_DEEP)
    return _sheet(_parsed(partial(tomllib.loads, lines), "TOML"), vocabulary)


def read_json(text: str, vocabulary: Vocabulary) -> Sheet:
    return _sheet(_parsed(partial(json.loads, text, object_pairs_hook=_once), "JSON"), vocabulary)


def _parsed(load: Callable[[], Cell], kind: str) -> Cell:
    try:
        document = load()
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"it is not valid {kind}: {error}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MOST_NESTING):
        entries = (node.values() if isinstance(node, dict) else node for node in level)
        level = [inner for each in entries for inner in each if isinstance(inner, dict | list)]
    if level:
        raise InputError(_TOO_DEEP)
    return document


def _once(pairs: list[tuple[str, Cell]]) -> Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        twice = next(key for key in record if keys.count(key) > 1)
        raise InputError(f"an object has the key {twice!r} twice; keep one of them")
    return record


def _sheet(document: Cell, vocabulary: Vocabulary) -> Sheet:
    notes: list[str] = []
    records = _records(document, vocabulary, notes)
    if not records:
        raise InputError("it has no items; it must have at least one")
    headers = list(dict.fromkeys(key for record in records for key in record))
    check_extent(len(records), len(records) * len(headers))
    columns = [Column(key, "key", CellColumn([r.get(key) for r in records])) for key in headers]
    return Sheet(columns, [f"item {at + 1}" for at in range(len(records))], notes=notes)


def _records(
    node: Cell, vocabulary: Vocabulary, notes: list[str], name: str | None = None
) -> list[Record]:
    if isinstance(node, list):
        return [record for entry in node for record in _records(entry, vocabulary, notes)]
    if not isinstance(node, dict):
        raise InputError(f"it has {node!r} where an item should be; an item is a table of fields")
    if "shadow_price" in node and "items" in node:  # a saved plan, whose totals are not input
        return _records(node["items"], vocabulary, notes)
    if isinstance(defaults := node.get("defaults"), dict) and len(node) > 1:
        node = defaults | {key: value for key, value in node.items() if key != "defaults"}
    fields = {key: value for key, value in node.items() if vocabulary.meaning(key)}
    if fields and all(isinstance(value, dict | list) for value in fields.values()):
        return _from_columns(node)

    skipped = {ABOUT, *earlier_results(node)}
    own = {key: value for key, value in node.items() if key not in skipped}
    inner = {key: value for key, value in own.items() if _holds_items(value, vocabulary)}
    if not inner and not fields:  # no key is known, but those of the items can still be listed
        inner = {key: value for key, value in own.items() if _is_tables(value)}
    if not inner:
        unnamed = name is not None and all(name_rank(key) is None for key in node)
        return [{"name": name, **node} if unnamed else node] if node else []
    shared = {key: value for key, value in fields.items() if key not in inner}
    if shared:
        notes.append(f"{listed(list(shared))}: stated outside the items, so used as a default")
    # The other keys are handed down too, so that a misspelt field among them is caught.
    shared |= {k: node[k] for k in node if k not in {*inner, ABOUT} and name_rank(k) is None}
    return [
        shared | record
        for key, value in inner.items()
        for record in _records(value, vocabulary, notes, None if key in ("item", "items") else key)
    ]


def _holds_items(value: Cell, vocabulary: Vocabulary) -> bool:
    if isinstance(value, dict):
        return any(map(vocabulary.meaning, value)) or _holds_items([*value.values()], vocabulary)
    return isinstance(value, list) and any(_holds_items(entry, vocabulary) for entry in value)


def _is_tables(value: Cell) -> bool:
    entries = value if isinstance(value, list) else [value]
    return bool(entries) and all(isinstance(entry, dict) for entry in entries)


def _from_columns(node: Record) -> list[Record]:
    """A list or table of values for each field, as pandas writes by default."""
    if len({len(value) for value in node.values() if isinstance(value, list)}) > 1:
        raise InputError("its lists of values differ in length; each needs a value for every item")
    records: dict[str | int, Record] = {}
    for header, values in node.items():
        if isinstance(values, dict | list):
            for row, value in values.items() if isinstance(values, dict) else enumerate(values):
                records.setdefault(row, {})[header] = value
    shared = {key: value for key, value in node.items() if not isinstance(value, dict | list)}
    return [{**shared, **record} for record in records.values()]
