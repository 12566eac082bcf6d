"""Help in choosing a budget: how often a row that is protected by one is still broken."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.worst_cases import current_values, rounding_of
from robustcell.uncertainty.sampling import Drawn
from robustcell.uncertainty.uncertain_params import Marks
from robustcell.uncertainty.values import Uncertain, checked

Row = int | Sequence[Uncertain]
"""How many symmetric values a row holds, or the values themselves."""


def violation_probability(
    gamma: float, row: Row, *, weights: Sequence[float] | None = None, samples: int = 100_000, seed: int = 0
) -> float:
    """How often independent values break a row that is protected by a budget.

    For a count of symmetric values this is Bertsimas and Sim's bound, which holds for any solution.

    Args:
        gamma: The budget.
        row: How many symmetric values the row holds, or the values themselves.
        weights: The weight of each listed value in `sum(weight * value) <= limit`; by default 1.
        samples: How many outcomes are drawn, where the values are listed.
        seed: Seeds the random numbers.
    """
    gamma = checked(gamma, "The budget (gamma)", 0)
    budgets, chances = _curve(row, weights, samples, seed)
    return 0.0 if gamma >= budgets[-1] else float(np.interp(gamma, budgets, chances))


def budget_for(
    probability: float,
    row: Row,
    *,
    weights: Sequence[float] | None = None,
    samples: int = 100_000,
    seed: int = 0,
) -> float:
    """The least budget whose `violation_probability` is no more than this.

    Args:
        probability: How often the row may be broken.
        row: How many symmetric values the row holds, or the values themselves.
        weights: The weight of each listed value in `sum(weight * value) <= limit`; by default 1.
        samples: How many outcomes are drawn, where the values are listed.
        seed: Seeds the random numbers.
    """
    probability = checked(probability, "The probability", 0, 1)
    if isinstance(row, Sequence) and 0 < probability * checked(samples, "The number of samples", 1) < 10:
        raise InputError(f"So small a probability needs samples={math.ceil(10 / probability)} or more.")
    budgets, chances = _curve(row, weights, samples, seed)
    if probability == 0:
        return float(budgets[-1])
    return max(0.0, float(np.interp(probability, chances[::-1], budgets[::-1])))


def _checked_seed(seed: int) -> int:
    if not checked(seed, "The seed", 0).is_integer():
        raise InputError(f"The seed must be a whole number, not {seed}.")
    return int(seed)


def _curve(row: Row, weights: Sequence[float] | None, samples: int, seed: int) -> tuple[Floats, Floats]:
    """Rising budgets, up to the one that covers every value, and the chance of a violation at each."""
    if isinstance(row, Sequence):
        return _sampled(row, weights, int(checked(samples, "The number of samples", 1, 1e8)), seed)
    if not checked(row, "The number of values", 1, 1e7).is_integer() or weights is not None:
        raise InputError("Give a whole number of symmetric values, or the values with their weights.")
    from scipy.stats import binom

    rising = np.arange(row // 2, row + 1)
    return 2.0 * rising - row, binom.sf(rising - 1, row, 0.5)


def _sampled(
    values: Sequence[Uncertain], weights: Sequence[float] | None, samples: int, seed: int
) -> tuple[Floats, Floats]:
    if weights is not None and not isinstance(weights, Iterable):
        raise InputError("Give the weights as a list, one for each value.")
    weights = [1.0] * len(values) if weights is None else [checked(w, "Each weight") for w in weights]
    if len(weights) != len(values) or not all(isinstance(value, Uncertain) for value in values):
        raise InputError("Give the row's uncertain values, and one weight for each if any.")
    rng, excess, gains = np.random.default_rng(_checked_seed(seed)), np.zeros(samples), []
    for value, weight in zip(values, weights, strict=True):
        excess += weight * (value.sample(rng, samples) - value.centre)
        gains.append(max(weight * (end - value.centre) for end in (value.low, value.high)))
    covered = np.cumsum([0, *sorted(filter(None, gains), reverse=True)])
    # Each sample is kept in bounds by some least budget: the curve counts those that need more.
    needed = np.sort(np.interp(excess[excess > 0], covered, np.arange(len(covered))))
    chances = np.arange(len(needed), -1, -1) / samples
    return np.concatenate([[0], needed, [len(covered) - 1]]), np.append(chances, 0)


def violation_rates(
    model: Any, uncertain: Marks, *, samples: int = 10_000, seed: int = 0
) -> tuple[float, dict[str, float]]:
    """How often the variables' current values break some row, and each row that they break, worst first.

    Args:
        model: A Pyomo model whose variables hold a solution.
        uncertain: The uncertain values, by the name of a mutable Param, and then by its index.
        samples: How many outcomes to draw.
        seed: Seeds the random numbers.
    """
    table = Parametric(model, uncertain, substitute=True)
    samples, seed = int(checked(samples, "The number of samples", 1)), _checked_seed(seed)
    terms = table.terms
    point = np.append(current_values(table), 1)
    weights = terms.weight * point[terms.column]
    by_product = sparse.csr_array(
        (weights, (terms.row, terms.product)), (table.shape[0], len(table.factors_of))
    )[: table.height]
    room = np.full(table.height, math.inf)
    room[table.own_rows] = rounding_of(table.table(table.centre)[table.own_rows], point)
    broken, failures, batch = np.zeros(table.height), 0, max(1, 5_000_000 // sum(by_product.shape))
    for done in range(0, samples, batch):
        outcomes = Drawn(table.values, seed).take(done, min(done + batch, samples))
        activity = (by_product @ table.products(outcomes).T).T
        out = (activity > table.row_upper + room) | (activity < table.row_lower - room)
        broken, failures = broken + out.sum(axis=0), failures + int(out.any(axis=1).sum())
    rates: dict[str, float] = {}
    for row in np.flatnonzero(broken).tolist():
        rates[table.name_of(row)] = rates.get(table.name_of(row), 0.0) + float(broken[row]) / samples
    return failures / samples, dict(sorted(rates.items(), key=lambda pair: -pair[1]))
