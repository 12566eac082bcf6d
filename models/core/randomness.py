"""Random numbers for kernels.

A `state` has a `dial`: one record, with a whole number `random` in it. A walk that carries its own generator
gives the same run on any thread.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from robustcell.models.core.search import inlined


@inlined
def uniform(state: Any) -> float:
    """From 0 up to 1, by Knuth's linear congruential generator."""
    dial = state.dial[0]
    dial.random = dial.random * 6364136223846793005 + 1442695040888963407
    return float((dial.random >> 24) & 0xFFFFFFFFFF) / 2.0**40


@inlined
def pick(state: Any, first: int, end: int) -> int:
    return first + int(uniform(state) * (end - first))


@inlined
def below(count: int) -> int:
    """By numba's own generator, for a kernel that seeds it at each call."""
    return int(np.random.random() * count)
