"""What every format is read into: columns of cells under their headers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hybridlot.formulations.wording import listed

if TYPE_CHECKING:
    from hybridlot.files.grid.cells import Cells


@dataclass(frozen=True)
class Formatted:
    """A number whose meaning a workbook's cell format changes."""

    value: float  # as it is shown, so 20 for 20%
    suffix: str

    def __str__(self) -> str:
        return f"{self.value:.15g}{self.suffix}"


@dataclass
class Column:
    header: str
    place: str  # such as "column C"
    cells: "Cells"
    unit: str = ""  # if it is stated apart from the header
    hidden: bool = False
    among_results: bool = False  # it follows a label such as "Results" or "EOQ"

    @property
    def label(self) -> str:
        return f"{self.place} ({self.header!r})"


@dataclass
class Sheet:
    """Columns of equal length, with a cell for each item."""

    columns: list[Column]
    places: list[str]  # where each item is in the file, such as "row 7"
    faults: dict[int, str] = field(default_factory=dict)  # by item
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    delimiter: str = ""

    def where(self, rows: Sequence[int]) -> str:
        return listed([self.places[row] for row in rows])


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
