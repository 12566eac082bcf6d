"""Symmetry breaking: cells that can swap names at no cost are named in the order of their first use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

from robustcell.models.core.data import Data

Cell = TypeVar("Cell")
Classes = Sequence[Sequence[str]]
"""Groups of cells whose members are interchangeable."""

LEADING_ITEMS = 12  # further rows cut little and cost time


def interchangeable(
    cells: Iterable[Cell],
    traits: Callable[[Cell], object],
    move: Callable[[Cell, Cell], object] | None = None,
) -> list[list[Cell]]:
    """The classes of cells with equal traits, and with an equal `move` to and from every other cell."""
    listed = list(cells)

    def swappable(one: Cell, other: Cell) -> bool:
        if traits(one) != traits(other):
            return False
        return move is None or (
            move(one, other) == move(other, one)
            and all(
                move(one, third) == move(other, third) and move(third, one) == move(third, other)
                for third in listed
                if third not in (one, other)
            )
        )

    classes: list[list[Cell]] = []
    for cell in listed:
        home = next((members for members in classes if swappable(members[0], cell)), None)
        if home is None:
            classes.append([cell])
        else:
            home.append(cell)
    return classes


def with_equal_limits(data: Data) -> Classes:
    groups = data.grouped("cells", "min_machines", "max_machines").values()
    return [[cell.cell for cell in group] for group in groups]


def order_cells(
    milp: Any, classes: Classes, items: Sequence[Mapping[str, Any]], most: int | None = LEADING_ITEMS
) -> None:
    """An item may use a cell only if an earlier item uses the cell before it.

    `items` gives, for each machine or step in turn, whether it is in each cell.
    """
    for cells in classes:
        for before, after in pairwise(cells):
            for rank, is_in in enumerate(items[:most]):
                milp.symmetry.add(is_in[after] <= sum(earlier[before] for earlier in items[:rank]))


def ordered_names(classes: Classes, used: Iterable[str]) -> dict[str, str]:
    """Each cell's name in the design that `order_cells` keeps. `used` is the cell of each item in turn."""
    order = dict.fromkeys([*used, *(cell for cells in classes for cell in cells)])
    rank = {cell: place for place, cell in enumerate(order)}
    return {
        old: new
        for cells in classes
        for old, new in zip(sorted(cells, key=rank.__getitem__), cells, strict=True)
    }
