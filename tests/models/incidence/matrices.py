"""Matrices for tests and benchmarks. The public ones are others' data, kept outside the project."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

import robustcell as rc

CHECKOUT = Path(__file__).resolve().parents[3]


def published(collection):
    """The rows of a collection's values.csv, each with the path of its matrix."""
    folder = (
        Path(os.environ.get("ROBUSTCELL_MATRICES") or CHECKOUT.parent / "shared" / "incidence") / collection
    )
    if not (folder / "values.csv").exists():
        pytest.skip(f"The public matrices are not in {folder}. Name their folder in ROBUSTCELL_MATRICES.")
    with (folder / "values.csv").open(newline="") as file:
        return [row | {"path": next(folder.glob(f"{row['id']}.*"))} for row in csv.DictReader(file)]


def case_of(ones, **settings):
    """A case of a 0/1 array with machines as rows."""
    machines, parts = np.shape(ones)
    return rc.Case.from_tables(
        "incidence",
        machines={"machine": [f"M{m + 1}" for m in range(machines)]},
        parts={"part": [f"P{p + 1}" for p in range(parts)]},
        operations=[{"part": f"P{p + 1}", "machine": f"M{m + 1}"} for m, p in np.argwhere(ones)],
        settings=settings,
    )


def ones_of(case):
    visits = {(row.machine, row.part) for row in case.data.operations}
    return np.array([[(m.machine, p.part) in visits for p in case.data.parts] for m in case.data.machines])


def shuffled(case, seed):
    rng = np.random.default_rng(seed)
    return case_of(rng.permutation(rng.permutation(ones_of(case), axis=0), axis=1))
