"""What a model tells the search: its lots and offers, and how it writes a design."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design, Key


@dataclass(frozen=True)
class Lot:
    """One way to meet a part's demand: a route, or with no steps, a subcontractor."""

    part: Row
    key: Key
    steps: Sequence[Sequence[Row]]  # each with its alternative machines
    most: float  # good units
    unit_cost: float = 0.0
    intracell_cost: float = 0.0
    setup_cost: float = 0.0
    repair_cost: float = 0.0
    defect_rate: float = 0.0
    defect_offset: float = 0.0


@dataclass(frozen=True)
class Offer:
    key: Key  # material and supplier
    fixed_cost: float
    unit_cost: float  # of a usable unit, with its penalties
    least: float = 0.0
    most: float = math.inf


class Plant(ABC):
    """Crisp data as lots and offers. A part's lots are listed together."""

    lots: Sequence[Lot]
    offers: Sequence[Offer]
    single_sourcing: bool

    def __init__(self, data: Data) -> None:
        self.data = data

    @abstractmethod
    def assignment(self, operation: Row, cell: str) -> Key:
        """The entry of the decision `assignments` that runs an operation in a cell."""

    @abstractmethod
    def good_units(self, design: Design) -> list[float]:
        """What each lot yields in a design."""

    @abstractmethod
    def written(
        self, opened: Mapping[int, float], places: Sequence[Sequence[Key]], orders: Mapping[Key, float]
    ) -> Design:
        """The model's own decisions, from the units on each open lot and the assignments of every lot."""
