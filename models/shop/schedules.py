"""How hot, how long and how strictly a restart anneals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robustcell.models.shop.arrays import Arrays

FIRST_MOVES = 100  # for each step; every restart doubles them, up to the limits below
MOST_FIRST_MOVES = 100_000
MOVES_A_PAIR_OF_STEPS = 80
MOST_MOVES = 30_000_000


@dataclass(frozen=True)
class Stakes:
    """What one choice is worth: a machine, a set-up or a move, or else a step's work."""

    largest: float
    least: float

    @classmethod
    def of(cls, arrays: Arrays) -> Stakes:
        lots, options = arrays.tables["lots"], arrays.tables["options"]
        stakes = [
            arrays.tables["machines"]["price"].mean(),
            lots["setup"].mean(),
            np.mean(lots["most"] * np.maximum(lots["intercell"], lots["intracell"])),
        ]
        largest = float(max(*stakes, 0.1 * lots["most"].mean() * options["rate"].mean())) or 1.0
        return cls(largest, float(min([largest, *(stake for stake in stakes if stake > 1e-4 * largest)])))


@dataclass(frozen=True)
class CoolingSchedule:
    hot: float
    cold: float
    soft: float  # the steepness at the start
    hard: float


def drawn(stakes: Stakes, penalty: float, reheats: bool, rng: np.random.Generator) -> CoolingSchedule:
    """No one schedule suits every case, so each restart draws its own. Tight limits call for more heat."""

    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** rng.random())

    heat = between(0.06, 0.25) if reheats else between(0.15, 0.5)
    return CoolingSchedule(
        hot=heat * stakes.largest * (penalty / stakes.largest) ** rng.uniform(0.2, 0.8),
        cold=stakes.least * between(0.015, 0.05),
        soft=between(2, 6),
        hard=between(20, 200),
    )


def moves_of(restart: int, steps: int) -> int:
    first = min(FIRST_MOVES * steps, MOST_FIRST_MOVES)
    return min(first << min(restart, 30), MOVES_A_PAIR_OF_STEPS * steps * max(steps, 30), MOST_MOVES)
