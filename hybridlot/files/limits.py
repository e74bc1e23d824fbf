"""Limits on what is read, set far above real use so that a wrong file is refused quickly."""

from hybridlot.formulations.errors import InputError

MOST_BYTES = 250_000_000
MOST_UNPACKED_BYTES = 500_000_000
MOST_ROWS = 1_048_576  # as many as a worksheet has
MOST_CELLS = 50_000_000
MOST_NESTING = 32  # levels of tables and lists in TOML and JSON


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{what} is {size / 1e6:,.0f} MB, over the limit of {limit / 1e6:,.0f} MB; "
            "split it into smaller files"
        )


def check_extent(rows: int, cells: int) -> None:
    for what, count, limit in (("rows", rows, MOST_ROWS), ("cells", cells, MOST_CELLS)):
        if count > limit:
            raise InputError(
                f"it has more than the limit of {limit:,} {what}; split it into smaller files"
            )
