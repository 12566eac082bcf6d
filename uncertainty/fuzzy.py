"""The fuzzy treatments that only a user's own model takes: soft rows, and a fuzzy optimum."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.treatments import Side, Treatment
from robustcell.uncertainty.values import Uncertain, checked


@dataclass(frozen=True)
class Soft(Treatment):
    """Rows may be broken by up to a tolerance: {"hours": 5, "need[3]": 0.5}. Values are at their centroid."""

    tolerances: Mapping[str, float] = field(hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.tolerances, Mapping) or not self.tolerances:
            raise InputError("Name the soft rows and their tolerances, as in {'hours': 5}.")
        named = {str(row): checked(t, f"The tolerance of '{row}'", 0) for row, t in self.tolerances.items()}
        object.__setattr__(self, "tolerances", named)

    def options(self) -> dict[str, Any]:
        return dict(vars(self))

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        return value.defuzzify("centroid")


@dataclass(frozen=True)
class Verdegay(Soft):
    """Each soft row is met to `degree`: 1 uses none of its tolerance, and 0 uses all."""

    degree: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("degree", "The degree", 0, 1)


@dataclass(frozen=True)
class Werners(Soft):
    """The highest degree to which the soft rows and the objective can be met together."""


@dataclass(frozen=True)
class Zimmermann(Soft):
    """The highest degree to which the soft rows and a soft goal for the objective can be met together.

    The objective fully satisfies at `goal` or better, and not at all once it is `goal_tolerance` worse.
    """

    goal: float
    goal_tolerance: float

    def __post_init__(self) -> None:
        if self.tolerances != {}:  # the goal may be all that is soft
            super().__post_init__()
        self._check("goal", "The goal", -math.inf)
        self._check("goal_tolerance", "The tolerance of the goal")


@dataclass(frozen=True)
class FuzzyCost(Treatment):
    """The optimum as a fuzzy number: its best and its worst case over each of the alpha-cuts `levels`."""

    levels: Iterable[float] = (0.0, 0.25, 0.5, 0.75, 1.0)

    def __post_init__(self) -> None:
        if isinstance(self.levels, str) or not isinstance(self.levels, Iterable):
            raise InputError(f"List the levels of the cuts, as in FuzzyCost([0, 0.5]), not {self.levels!r}.")
        levels = {checked(level, "The level of a cut", 0, 1) for level in self.levels}
        object.__setattr__(self, "levels", tuple(sorted(levels | {1.0})))

    @property
    def name(self) -> str:
        return "fuzzy-cost"

    def options(self) -> dict[str, Any]:
        return {"levels": list(self.levels)}

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        return value.centre
