"""Correlations by name, as Gaussian copulas."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.sampling import GaussianCopula
from robustcell.uncertainty.values import checked

MOST_IN_A_MATRIX = 2000
INDEPENDENT = "Values are independent of each other."

Pairs = dict[tuple[Any, Any], Any]


def pairs_of(correlation: Any, example: str) -> Pairs:
    """From a DataFrame that holds a matrix, or a mapping by pair or by one name, such as the `example`."""
    if hasattr(correlation, "columns"):
        return {(a, b): x for b in correlation.columns for a, x in correlation[b].dropna().items()}
    if not isinstance(correlation, Mapping) or any(isinstance(k, tuple) and len(k) != 2 for k in correlation):
        raise InputError(
            f"Give a correlation as a number, a matrix, or as in {{'{example}': 0.6, (a, b): -0.2}}."
        )
    return {key if isinstance(key, tuple) else (key, key): x for key, x in correlation.items()}


def copulas_of(
    pairs: Pairs, labels: Sequence[str], positions_of: Callable[[Any], list[int]]
) -> tuple[list[GaussianCopula], str]:
    """The copulas over values with these labels, and a sentence that states them."""
    groups = {name: positions_of(name) for name in dict.fromkeys(name for pair in pairs for name in pair)}
    numbers = {
        (a, b): checked(x, f"The correlation of '{a}' and '{b}'", -1, 1) for (a, b), x in pairs.items()
    }
    members = [k for group in groups.values() for k in group]
    if all(a == b for a, b in numbers) and len(members) == len(set(members)):
        links = [GaussianCopula.evenly(groups[name], number) for (name, _), number in numbers.items()]
    else:
        links = [_matrix(numbers, groups, labels)]
    stated = [
        f"{x:g} within {a}" if a == b else f"{x:g} between {a} and {b}"
        for (a, b), x in numbers.items()
        if x and (a != b or len(groups[a]) > 1) and (str(a) <= str(b) or (b, a) not in numbers)
    ]
    more = f"; and {len(stated) - 5} more" if len(stated) > 5 else ""
    return links, f"Correlations (Gaussian copula): {'; '.join(stated[:5]) or 'none'}{more}. Others are 0."


def _matrix(numbers: Pairs, groups: Mapping[Any, list[int]], labels: Sequence[str]) -> GaussianCopula:
    positions = sorted({k for group in groups.values() for k in group})
    if len(positions) > MOST_IN_A_MATRIX:
        raise InputError(
            f"These correlations join {len(positions):,} values; the limit is {MOST_IN_A_MATRIX:,}. "
            "Give one number for each column or Param instead."
        )
    place, matrix = {k: n for n, k in enumerate(positions)}, np.eye(len(positions))
    set_by: dict[tuple[int, int], int] = {}
    # What is said of single values prevails over what is said of their columns.
    for (a, b), number in sorted(numbers.items(), key=lambda x: -len(groups[x[0][0]]) * len(groups[x[0][1]])):
        breadth = len(groups[a]) * len(groups[b])
        for i, j in product(groups[a], groups[b]):
            if i == j:
                continue
            if set_by.get((i, j)) == breadth and abs(matrix[place[i], place[j]] - number) > 1e-9:
                raise InputError(f"{labels[i]} and {labels[j]} are given two correlations. Keep one.")
            set_by[i, j] = set_by[j, i] = breadth
            matrix[place[i], place[j]] = matrix[place[j], place[i]] = number
    return GaussianCopula.by_matrix(positions, matrix)
