"""A design's `steps` table, lot by lot."""

from __future__ import annotations

from collections import defaultdict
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
