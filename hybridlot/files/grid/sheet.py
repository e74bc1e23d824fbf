"""What every format is read into: columns of cells under their headers."""

from dataclasses import dataclass, field

import numpy as np

from hybridlot.files.cells import CellColumn
from hybridlot.formulations.wording import listed


@dataclass(eq=False)
class Column:
    header: str
    place: str  # such as "column C"
    cells: CellColumn
    unit: str = ""  # if it is stated apart from the header
    hidden: bool = False
    among_results: bool = False  # it follows a label such as "Results" or "EOQ"
    handle: str = ""  # what a flag calls it: its header if that is unique, and else its place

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

    def where(self, items: np.ndarray) -> str:
        """The places of the items that are marked True."""
        return listed([self.places[row] for row in np.flatnonzero(items).tolist()])

    def note(self, items: np.ndarray, what: str) -> None:
        if items.any():
            self.notes.append(f"{self.where(items)}: {what}")
