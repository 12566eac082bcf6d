"""Random routings with planted cells and noise."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from robustcell.models.core.design import Records
from robustcell.models.core.generation import around, ids
from robustcell.models.incidence.chart import Array, Grouping
from robustcell.uncertainty.errors import InputError


def planted(sizes: Mapping[str, int], seed: int) -> tuple[Array, Grouping]:
    """A matrix and the cells that were planted in it.

    `noise` percent of the entries inside cells are voids, and about as many ones lie outside.
    """
    machines, parts, cells, noise = (sizes[name] for name in ("machines", "parts", "cells", "noise"))
    if cells > min(machines, parts):
        raise InputError(f"{cells} cells need as many machines and as many parts. Ask for fewer cells.")
    if noise > 50:
        raise InputError(f"The noise is a percentage from 1 to 50, not {noise}.")
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.full(cells, 8.0))

    def dealt(count: int) -> Array:
        each = min(2, count // cells)
        return rng.permutation(
            [*range(cells)] * each + rng.choice(cells, count - each * cells, p=shares).tolist()
        )

    grouping = Grouping(dealt(machines), dealt(parts))
    inside = grouping.machines[:, None] == grouping.parts
    stray = noise / 100 * inside.sum() / max(1, (~inside).sum())
    ones = rng.random(inside.shape) < np.where(inside, 1 - noise / 100, stray)
    for part in (~(ones & inside).any(axis=0)).nonzero()[0]:
        ones[rng.choice(inside[:, part].nonzero()[0]), part] = True
    return ones, grouping


def generate(sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
    ones, _ = planted(sizes, seed)
    machines, parts = ids("M", sizes["machines"]), ids("P", sizes["parts"])
    rng = np.random.default_rng([seed, 1])
    return {
        "machines": [{"machine": name} for name in machines],
        "parts": [
            {"part": name, "demand": around(rng, 10.0 * rng.integers(5, 51), spread)} for name in parts
        ],
        "operations": [
            {"part": part, "step": step, "machine": machines[machine]}
            for part, visited in zip(parts, ones.T, strict=True)
            for step, machine in enumerate(rng.permutation(visited.nonzero()[0]), 1)
        ],
    }
