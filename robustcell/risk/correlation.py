"""Read which values move together."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from robustcell.cases.labels import Labels
from robustcell.cases.outcomes import ListedOutcomes
from robustcell.files.plain import headings, read_table
from robustcell.models.core.data import Data
from robustcell.uncertainty.correlation import INDEPENDENT, Pairs, copulas_of, pairs_of
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.sampling import GaussianCopula

if TYPE_CHECKING:
    import pandas as pd

FEWEST_PERIODS = 4  # fewer show a perfect correlation by chance too often

CorrelationSource: TypeAlias = "float | Mapping[Any, float] | pd.DataFrame | str | PathLike[str]"


def links_of(correlation: Any, data: Data) -> tuple[list[GaussianCopula], str]:
    """The copula, and a sentence that states it.

    One number joins all values, each turned so that adverse goes with adverse. A mapping gives a number for
    the values of a column, or for a pair of columns or values. A DataFrame or a file holds a matrix.
    """
    if correlation is None:
        return [], INDEPENDENT
    if isinstance(correlation, Real):
        signs = [1 if item.adverse == "high" else -1 for item in data.uncertain.values()]
        link = GaussianCopula.evenly(range(len(signs)), correlation, signs)  # type: ignore[arg-type]
        return [
            link
        ], f"Every two values go wrong together with a correlation of {correlation:g} (Gaussian copula)."
    labels, place = Labels(data), {label: k for k, label in enumerate(data.uncertain)}
    pairs = pairs_in(correlation) if isinstance(correlation, str | PathLike) else None
    return copulas_of(
        pairs_of(correlation, "parts.demand") if pairs is None else pairs,
        list(place),
        lambda name: [place[label] for label in labels.uncertain(name)],
    )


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


def pairs_in(path: str | PathLike[str]) -> Pairs:
    corner, *names = headings(path)
    rows = read_table(path, ids=[corner], numbers=names)
    if not {row[corner] for row in rows} <= set(names):
        raise InputError(
            f"{path}: this is no matrix of correlations. Head the first column 'value', and write the same "
            "names down it as across the header."
        )
    return {(row[corner], name): row[name] for row in rows for name in names if row[name] is not None}
