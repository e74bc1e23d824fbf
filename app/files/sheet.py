"""What every format is first read into: cells in rows, then columns under their headers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from hybridlot.formulations.errors import InputError

Cells = list[list[Any]]


@dataclass(frozen=True)
class Formatted:
    """A number whose meaning a workbook's cell format changes."""

    value: float  # as it is shown, so 20 for 20%
    suffix: str

    def __str__(self) -> str:
        return f"{self.value:.15g}{self.suffix}"


@dataclass
class Sheet:
    """Columns of equal length, a cell an item."""

    headers: list[str]
    columns: list[Sequence[Any]]
    places: list[str]  # where each item is in the file, such as "row 7"
    header_places: list[str]
    units: dict[int, str] = field(default_factory=dict)  # by column, if stated apart
    faults: dict[int, str] = field(default_factory=dict)  # by item
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def column_letters(position: int) -> str:
    letters = ""
    while position >= 0:
        position, letter = divmod(position, 26)
        letters, position = chr(65 + letter) + letters, position - 1
    return letters


def listed(parts: Sequence[str], most: int = 5) -> str:
    more = f" and {len(parts) - most:,} more" if len(parts) > most else ""
    return ", ".join(parts[:most]) + more


def parsed(load: Callable[[], Any], kind: str) -> Any:
    try:
        return load()
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid {kind}: {error}") from None
