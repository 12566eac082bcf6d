"""Scale the rows of a Pyomo model that is handed to the user, whose variables must keep their units."""

from __future__ import annotations

from typing import Any

import numpy as np

from robustcell.uncertainty.lp.from_pyomo import translate
from robustcell.uncertainty.lp.pyomo_access import using_pyomo
from robustcell.uncertainty.lp.scaling import centred_row_units


def scale_rows(model: Any) -> None:
    """Divide each row that is far out of scale by a power of two."""
    with using_pyomo():
        translation = translate(model)
        units = centred_row_units(translation.matrix)
        for row in np.flatnonzero(units != 1).tolist():
            constraint, factor = translation.constraints[row], 1 / float(units[row])
            low, body, high = constraint.to_bounded_expression()
            if constraint.equality:
                constraint.set_value(factor * body == factor * high)
            else:
                ends = (None if end is None else factor * end for end in (low, high))
                constraint.set_value((next(ends), factor * body, next(ends)))
