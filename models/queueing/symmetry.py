"""Cells that can swap names without changing any cost are named in the order in which machines fill them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypeVar

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.queueing.flow import move_rates
from robustcell.uncertainty.values import Uncertain

Cell = TypeVar("Cell")


def interchangeable(
    cells: Sequence[Cell], traits: Callable[[Cell], object], move: Callable[[Cell, Cell], object]
) -> list[list[Cell]]:
    """The classes of cells with equal traits and equal moves to and from every other."""

    def swappable(one: Cell, other: Cell) -> bool:
        return (
            traits(one) == traits(other)
            and move(one, other) == move(other, one)
            and all(
                move(one, third) == move(other, third) and move(third, one) == move(third, other)
                for third in cells
                if third not in (one, other)
            )
        )

    classes: list[list[Cell]] = []
    for cell in cells:
        home = next((members for members in classes if swappable(members[0], cell)), None)
        if home is None:
            classes.append([cell])
        else:
            home.append(cell)
    return classes


def _alike(data: Data) -> list[list[str]]:
    """Alike in every outcome: an uncertain move of its own is unlike any other, whatever its range."""
    cells, costs, times = data.by_key("cells"), move_rates(data, "cost", True), move_rates(data, "time", True)
    unique = {
        key
        for key, row in data.by_key("moves").items()
        if any(isinstance(row.given(column), Uncertain) for column in ("cost", "time"))
    }
    return interchangeable(
        list(cells),
        lambda cell: cells[cell].max_machines,
        lambda *move: move if move in unique else (costs[move], times[move]),
    )


def break_symmetry(milp: Any, data: Data) -> None:
    machines = [row.machine for row in data.machines]
    for cells in _alike(data):
        for before, after in pairwise(cells):
            for number, machine in enumerate(machines):
                opened = sum(milp.placements[earlier, before] for earlier in machines[:number])
                milp.symmetry.add(milp.placements[machine, after] <= opened)


def canonical(data: Data, design: Design) -> Design:
    cell_of = {key[0]: key[1] for key in design["placements"]}
    filled = [*(cell_of[row.machine] for row in data.machines), *(row.cell for row in data.cells)]
    names: dict[str, str] = {}
    for cells in _alike(data):
        names.update(zip(sorted(cells, key=filled.index), cells, strict=True))
    return design | {"placements": {(machine, names[cell]): 1 for machine, cell in cell_of.items()}}
