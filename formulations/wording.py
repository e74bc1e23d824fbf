"""A policy in a planner's words, as plain text and as HTML tables."""

import html
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from hybridlot.formulations.checks import as_float
from hybridlot.formulations.formula import BREAKDOWN
from hybridlot.formulations.parameters import Parameters, rows_of
from hybridlot.formulations.rules import RULE_FIELDS

SOURCING_NAMES = {
    "make": "make everything",
    "hybrid": "make some, buy some",
    "buy": "buy everything",
}
BREAKDOWN_HEADERS = ("Cost of", "a year", "share")
_RULES = (*RULE_FIELDS["run"], *RULE_FIELDS["order"])
_BINDS_WITHIN = 1e-6  # outside solvers stop about this near a limit

# A row of a table of solutions, by column. Its cells are numbers, text or tuples of text.
Row: TypeAlias = Mapping[str, Any]


class Solved(Protocol):
    """A Solution, whose module imports this one."""

    @property
    def breakdown(self) -> Mapping[str, float]: ...
    @property
    def extras(self) -> Mapping[str, float]: ...
    @property
    def limits(self) -> Mapping[str, tuple[float, float]]: ...


@dataclass(frozen=True)
class TextTable:
    """Columns are right-aligned, but for those in `left`. There may be no headers."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: tuple[int, ...] = (0,)


Passage = str | TextTable


def money(amount: float) -> str:
    """Two decimals, or six significant digits where the unit of money makes that too few."""
    return f"{amount:,.2f}" if 1 <= abs(amount) < 1e15 or amount == 0 else f"{amount:.6g}"


def monies(amounts: np.ndarray) -> list[str]:
    """`money` for each amount. The usual ones are laid out all at once, as rows of characters."""
    is_usual = (amounts >= 1) & (amounts < 1e9)
    exact = 100 * np.where(is_usual, amounts, 1.0)
    cents = np.rint(exact)
    is_usual &= np.abs(exact - cents) < 0.499  # nearer a tie, the product's rounding could decide
    layout = np.frombuffer(b" 0,000,000,000.00", dtype=np.uint8)
    is_digit = (layout == ord("0"))[:, None]
    leading = np.floor(cents / 10.0 ** (is_digit.sum() - is_digit.cumsum())[:, None])
    digits = (leading - 10 * np.floor(leading / 10)) * is_digit
    characters = np.where(leading > 0, layout[:, None] + digits, ord(" ")).astype(np.uint8)
    texts = characters.T.tobytes().decode().split()
    for row in np.flatnonzero(~is_usual).tolist():
        texts[row] = money(amounts[row])
    return texts


def quantity(value: float) -> str:
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value:.4g}"


def percent(share: float) -> str:
    """Never rounded to 0% or 100%, which are other decisions."""
    text = f"{100 * share:.1f}".removesuffix(".0")
    return f"{text if share in (0, 1) or text not in ('0', '100') else f'{100 * share:.10g}'}%"


def decision(share: float) -> str:
    if share in (0, 1):
        return SOURCING_NAMES["buy" if share else "make"]
    return f"make {percent(1 - share)}, buy {percent(share)}"


def plant_cells(items: Parameters) -> Row:
    """The first item's fields that bear on how its policy is worded, as a table's row has them."""
    names = (*_RULES, "setup_time")
    cells = {name: float(value) for name in names if (value := rows_of(getattr(items, name), 0))}
    return cells | ({"delivery": "continuous"} if rows_of(items.continuous, 0) else {})


def stated(row: Row, name: str) -> float:
    """A row's number, or 0 if it has none."""
    value = as_float(row.get(name))
    return value if value > 0 else 0.0


def is_continuous(row: Row) -> bool:
    return str(row.get("delivery")) == "continuous"


def _has_own_sizes(row: Row) -> bool:
    """Whether rules or scrap make the run and the order worth stating beside the lot."""
    lot = stated(row, "lot_size")
    has_scrap = stated(row, "run_size") + stated(row, "order_size") > lot * (1 + 1e-9)
    return lot > 0 and (has_scrap or any(stated(row, name) for name in _RULES))


def size(row: Row, source: str) -> str:
    """The units in a "run" or an "order", never rounded into a size that breaks its rules."""
    units = row[f"{source}_size"]
    least, most, multiple = (stated(row, name) for name in RULE_FIELDS[source])
    is_allowed = least <= float(quantity(units).replace(",", "")) <= (most or float("inf"))
    is_free = is_allowed and not multiple and units not in (least, most)
    return quantity(units) if is_free else f"{units:,.14g}"


def lot_in_words(row: Row) -> str:
    """A lot that is just one run or one order reads the same as that does."""
    for source in RULE_FIELDS:
        if abs(stated(row, f"{source}_size") - row["lot_size"]) < 1e-12 * row["lot_size"]:
            return size(row, source)
    return quantity(row["lot_size"])


def size_headers(rows: Sequence[Row]) -> list[str]:
    """Those of `size_cells` that say something about at least one of these policies."""
    sizes = ["Run size", "Order size"] * any(map(_has_own_sizes, rows))
    return ["Lot size", *sizes, *["Shipments"] * (not all(map(is_continuous, rows)))]


def size_cells(row: Row, headers: Sequence[str]) -> list[str]:
    cells = {
        "Lot size": lot_in_words(row),
        "Run size": size(row, "run") if stated(row, "run_size") else "",
        "Order size": size(row, "order") if stated(row, "order_size") else "",
        "Shipments": "" if is_continuous(row) else f"{row['shipments']:.0f}",
    }
    return [cells[header] for header in headers]


def lots_and_shipments(row: Row) -> str:
    text, count = f"lots of {lot_in_words(row)}", row["shipments"]
    if _has_own_sizes(row):
        used = [source for source in RULE_FIELDS if row[f"{source}_size"]]
        text = " and ".join(f"{source}s of {size(row, source)}" for source in used)
    return text if is_continuous(row) else f"{text} in {count:.0f} shipment{'s' * int(count > 1)}"


def change(amount: float, whole: float) -> str:
    """With its sign, or nothing if it is only rounding."""
    if abs(amount) <= 1e-9 * whole:
        return ""
    return ("+" if amount > 0 else "-") + (
        f"{abs(amount):,.2f}" if whole >= 1e3 else money(abs(amount))
    )


def listed(parts: Sequence[str], most: int = 5) -> str:
    more = f" and {len(parts) - most:,} more" if len(parts) > most else ""
    return ", ".join(parts[:most]) + more


def policy_lines(row: Row, days_per_year: float | None) -> list[tuple[str, str]]:
    """A row of solutions, as labels and what they say."""
    days, unit = (days_per_year, "working days") if days_per_year else (365, "days")
    lot, share, count = row["lot_size"], row["outsourced_share"], int(row["shipments"])
    parts = f" ({quantity(lot * (1 - share))} made, {quantity(lot * share)} bought)"

    def duration(years: float) -> str:
        in_days = f"{years * days:,.1f}" if years * days >= 1 else f"{years * days:.2g}"
        return f"{years:.4g} years ({in_days} {unit})"

    sizes = [("Lot size", f"{lot_in_words(row)} units{parts if 0 < share < 1 else ''}")]
    if _has_own_sizes(row):
        scrap = row["run_size"] - lot * (1 - share)
        lost = f", of which {quantity(scrap)} are scrapped on average" * int(scrap > 1e-9 * lot)
        sizes = [("Lot size", f"{lot_in_words(row)} {'good ' * bool(lost)}units")]
        if share < 1:
            sizes.append(("Run size", f"{size(row, 'run')} units{lost}"))
        if share > 0:
            sizes.append(("Order size", f"{size(row, 'order')} units"))
    delivery = "Shipments", f"{count} a lot" + f", of {quantity(lot / count)} units" * (count > 1)
    setups = " with setups" if share < 1 and stated(row, "setup_time") else ""
    return [
        *sizes,
        ("Uptime", f"{duration(row['uptime'])} a run" if share < 1 else "none"),
        ("Cycle", f"a lot every {duration(row['cycle_time'])}"),
        ("Delivery", "continuous, from stock") if is_continuous(row) else delivery,
        (
            "Machine",
            f"load {row['machine_load']:.2%}{setups}, utilization {row['utilization']:.2%}",
        ),
        ("Cost", f"{money(row['cost'])} a year"),
    ]


def breakdown_lines(row: Row) -> list[tuple[str, str, str]]:
    """The built-in parts of the cost, and then the extensions' own."""
    columns = (str(name) for name in row.keys())  # noqa: SIM118 - a Series iterates over values
    own = (name.removeprefix("breakdown_") for name in columns if name.startswith("breakdown_"))
    amounts = {part: as_float(row.get(f"breakdown_{part}")) for part in (*BREAKDOWN, *own)}
    return [
        (part_in_words(part), money(amount), f"{amount / row['cost']:.1%}" if row["cost"] else "")
        for part, amount in amounts.items()
        if abs(amount) > 0
    ]


def part_in_words(part: str) -> str:
    return BREAKDOWN.get(part, part.replace("_", " "))


def binds(used: float, available: float) -> bool:
    return bool(available - used <= _BINDS_WITHIN * min(abs(used), abs(available)) + 1e-12)


def limit_columns(name: str) -> tuple[str, str]:
    return f"limit_{name}_used", f"limit_{name}_available"


def _rate(share: float) -> str:
    return f"{min(share, 0.9999) if share < 1 else share:.2%}"


def extra_lines(extras: Mapping[str, float]) -> list[tuple[str, str]]:
    """Own decisions and reported values, as labels and what they say."""
    return [
        (name.replace("_", " ").capitalize(), (_rate if name == "fill_rate" else quantity)(value))
        for name, value in extras.items()
        if not np.isnan(value)
    ]


def limits_table(limits: Mapping[str, tuple[float, float]]) -> TextTable:
    rows = [
        (name.replace("_", " "), quantity(used), quantity(most), "binds" * binds(used, most))
        for name, (used, most) in limits.items()
    ]
    return TextTable(("Limit", "used", "available", ""), rows, (0, 3))


def status_line(row: Row) -> tuple[str, str]:
    return "Status", f"{row['status']} ({row['solver']}, cost model {row['cost_model']})"


def row_of(solution: Solved) -> dict[str, Any]:
    """A Solution under the column names of a table of solutions."""
    parts = {f"breakdown_{part}": amount for part, amount in solution.breakdown.items()}
    return {**vars(solution), **parts, **vars(solution).get("_plant", {})}


def answer(solution: Solved) -> Iterator[Passage]:
    row = row_of(solution)
    if row["sourcing"] not in SOURCING_NAMES:
        yield "Idle. It has no demand, so it costs nothing."
        return
    yield decision(row["outsourced_share"]).capitalize()
    *policy, cost = policy_lines(row, None)
    yield TextTable((), [*policy, *extra_lines(solution.extras), cost, status_line(row)], (0, 1))
    if solution.limits:
        yield limits_table(solution.limits)
    yield TextTable(BREAKDOWN_HEADERS, breakdown_lines(row))
    yield from (f"Caution: {text}." for text in row["warnings"])


def printable(text: object) -> str:
    """A name from a file must not drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text))


def as_text(passages: Iterable[Passage]) -> str:
    return "\n\n".join(
        printable(each) if isinstance(each, str) else _aligned(each) for each in passages
    )


def _aligned(table: TextTable) -> str:
    rows = [[printable(cell) for cell in row] for row in (table.headers, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(widths[at]) if at in table.left else cell.rjust(widths[at])
            for at, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )


def as_html(passages: Iterable[Passage]) -> str:
    parts = (
        f"<p>{_escaped(each)}</p>" if isinstance(each, str) else _table(each) for each in passages
    )
    # The classes keep a notebook from reading the text between two $ signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _table(table: TextTable) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if at in table.left else "right" for at in range(len(cells)))
        inner = (
            f'<{tag} style="text-align: {side}">{_escaped(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(inner)}</tr>"

    head = f"<thead>{line('th', table.headers)}</thead>" if table.headers else ""
    return f"<table>{head}<tbody>{''.join(line('td', row) for row in table.rows)}</tbody></table>"
