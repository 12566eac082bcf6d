"""Named checks of the data that most models have."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from robustcell.models.core.data import Data


def listed(texts: Iterable[str], most: int = 8) -> str:
    """The first few, and how many more there are."""
    items = list(texts)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def crossed_cell_limits(data: Data) -> Iterator[str]:
    for cell in data.cells:
        if cell.min_machines > cell.max_machines:
            yield (
                f"{cell.place}, column min_machines: {cell.min_machines} is above max_machines, "
                f"{cell.max_machines}. Lower the one or raise the other."
            )


def parts_without(data: Data, table: str) -> Iterator[str]:
    listed = {row.part for row in data[table]}
    for part in data.parts:
        if part.part not in listed:
            yield (
                f"{part.place}, column part: '{part.part}' has no row in {table}. "
                f"Add its {table}, or remove the part."
            )
