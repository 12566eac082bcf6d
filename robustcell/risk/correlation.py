"""Read which values move together."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from robustcell.cases.labels import Labels
from robustcell.cases.outcomes import ListedOutcomes
from robustcell.files.plain import headings, read_table
from robustcell.models.core.data import Data
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.sampling import GaussianCopula
from robustcell.uncertainty.values import checked

if TYPE_CHECKING:
    import pandas as pd

MOST_IN_A_MATRIX = 2000
FEWEST_PERIODS = 4  # fewer show a perfect correlation by chance too often

CorrelationSource: TypeAlias = "float | Mapping[Any, float] | pd.DataFrame | str | PathLike[str]"
Pairs = dict[tuple[Any, Any], Any]


def links_of(correlation: Any, data: Data) -> tuple[list[GaussianCopula], str]:
    """The copula, and a sentence that states it.

    One number joins all values, each turned so that adverse goes with adverse. A mapping gives a number for
    the values of a column, or for a pair of columns or values. A DataFrame or a file holds a matrix.
    """
    if correlation is None:
        return [], "Values are independent of each other."
    if isinstance(correlation, Real):
        signs = [1 if item.adverse == "high" else -1 for item in data.uncertain.values()]
        link = GaussianCopula.evenly(range(len(signs)), correlation, signs)  # type: ignore[arg-type]
        return [
            link
        ], f"Every two values go wrong together with a correlation of {correlation:g} (Gaussian copula)."
    pairs, labels = _pairs(correlation), Labels(data)
    place = {label: k for k, label in enumerate(data.uncertain)}
    groups = {name: [place[label] for label in labels.uncertain(name)] for pair in pairs for name in pair}
    numbers = {
        (a, b): checked(x, f"The correlation of '{a}' and '{b}'", -1, 1) for (a, b), x in pairs.items()
    }
    members = [k for group in groups.values() for k in group]
    if all(a == b for a, b in numbers) and len(members) == len(set(members)):
        links = [GaussianCopula.evenly(groups[name], number) for (name, _), number in numbers.items()]
    else:
        links = [_matrix(numbers, groups, list(data.uncertain))]
    stated = [
        f"{x:g} within {a}" if a == b else f"{x:g} between {a} and {b}"
        for (a, b), x in numbers.items()
        if x and (a != b or len(groups[a]) > 1) and (str(a) <= str(b) or (b, a) not in numbers)
    ]
    more = f"; and {len(stated) - 5} more" if len(stated) > 5 else ""
    return links, f"Correlations (Gaussian copula): {'; '.join(stated[:5]) or 'none'}{more}. Others are 0."


def links_from_history(past: ListedOutcomes, data: Data) -> tuple[list[GaussianCopula], str]:
    """The copula that past periods show among the uncertain values, and a sentence that states it."""
    place, seen = {label: k for k, label in enumerate(data.uncertain)}, past.scenarios
    varied = [k for k, label in enumerate(seen.names) if label in place and np.ptp(seen.table[:, k]) > 0]
    if len(varied) < 2 or len(seen) < FEWEST_PERIODS:
        return [], "Values are independent of each other: the history holds too little to show otherwise."
    link = GaussianCopula.fitted([place[seen.names[k]] for k in varied], seen.table[:, varied])
    return [link], (
        f"{len(varied):,} values follow the correlation of the {len(seen):,} periods in the history, "
        f"shrunk by {link.own**2:.0%} as so few periods call for (Gaussian copula). Others are independent."
    )


def _pairs(correlation: Any) -> Pairs:
    if isinstance(correlation, str | PathLike):
        return _pairs_in(correlation)
    if hasattr(correlation, "columns"):
        return {(a, b): x for b in correlation.columns for a, x in correlation[b].dropna().items()}
    if not isinstance(correlation, Mapping) or any(isinstance(k, tuple) and len(k) != 2 for k in correlation):
        raise InputError(
            "Give a correlation as a number, a matrix, or as in {'parts.demand': 0.6, (a, b): -0.2}."
        )
    return {key if isinstance(key, tuple) else (key, key): x for key, x in correlation.items()}


def _pairs_in(path: str | PathLike[str]) -> Pairs:
    corner, *names = headings(path)
    rows = read_table(path, ids=[corner], numbers=names)
    if not {row[corner] for row in rows} <= set(names):
        raise InputError(
            f"{path}: this is no matrix of correlations. Head the first column 'value', and write the same "
            "names down it as across the header."
        )
    return {(row[corner], name): row[name] for row in rows for name in names if row[name] is not None}


def _matrix(numbers: Pairs, groups: Mapping[Any, list[int]], labels: list[str]) -> GaussianCopula:
    positions = sorted({k for group in groups.values() for k in group})
    if len(positions) > MOST_IN_A_MATRIX:
        raise InputError(
            f"These correlations join {len(positions):,} values; the limit is {MOST_IN_A_MATRIX:,}. "
            "Give one number for each column instead."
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
