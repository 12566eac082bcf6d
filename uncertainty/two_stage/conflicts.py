"""The fewest outcomes that no first stage serves together, and the rows that stand in its way."""

from __future__ import annotations

import numpy as np

from robustcell.uncertainty.conflicts import Conflict, conflict_of
from robustcell.uncertainty.lp.irreducible import Filters
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.stages import Stages


def conflict_among(stages: Stages, outcomes: Floats, filters: Filters) -> Conflict | None:
    def conflict(lines: Ints) -> bool:
        return len(lines) > 0 and filters.is_infeasible(ExtensiveForm(stages, outcomes[lines]).matrix)

    every = np.arange(len(outcomes))
    if not conflict(every):
        return None
    lines = filters.needed(every, conflict)
    form = ExtensiveForm(stages, outcomes[lines])
    found = filters.subsystem(form.matrix, form.matrix.height, form.matrix.width)
    columns = np.flatnonzero(np.isin(form.columns[:, :-1], found.columns).any(axis=0))
    return conflict_of(stages.table, form.source_rows[found.rows], columns, outcomes[lines])
