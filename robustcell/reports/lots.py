"""A design's `steps` table, lot by lot."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import Any

from robustcell.models.core.design import Records


def lots(steps: Records) -> list[tuple[dict[str, Any], Records]]:
    """Each part, or each lot of it, with its steps in order. Steps that have no order are left out."""
    grouped = defaultdict(list)
    for row in steps:
        if row["step"] is not None:
            grouped[tuple(item for item in row.items() if item[0] not in ("step", "machine", "cell"))].append(
                row
            )
    return [(dict(lot), rows) for lot, rows in grouped.items()]


def flows_between_cells(steps: Records) -> dict[tuple[str, str], float]:
    flows: dict[tuple[str, str], float] = defaultdict(float)
    for _, visits in lots(steps):
        for before, after in pairwise(visits):
            if before["cell"] != after["cell"] and after.get("units", 1) > 0:
                flows[before["cell"], after["cell"]] += after.get("units", 1)
    return flows
