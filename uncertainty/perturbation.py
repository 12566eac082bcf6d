"""Relative intervals on a model's numbers as they stand, whether Params or plain floats."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.values import checked

LARGEST_DENOMINATOR = 100  # of a fraction that Ben-Tal and Nemirovski (2000) take for exact
FRACTION_TOLERANCE = 1e-9
LIMIT, LOWER, UPPER = "limit", "lower limit", "upper limit"


@dataclass(frozen=True)
class Perturb:
    """An interval of plus or minus a share on each number of a Param, a Constraint or the Objective.

    A row's numbers are its coefficients and its limit, once its terms are gathered.

    Args:
        share: For every number: 0.05 is plus or minus 5%.
        coefficients: For the coefficients of a Constraint or of the Objective, in place of `share`.
        limits: For the limits of a Constraint, or the Objective's constant, in place of `share`.
        exact_fractions: Take as exact each number that is a fraction with a denominator up to 100.

    Raises:
        InputError: If no share is given, or one is negative.
    """

    share: float | None = None
    coefficients: float | None = None
    limits: float | None = None
    exact_fractions: bool = False

    def __post_init__(self) -> None:
        given = {
            name: x for name in ("share", "coefficients", "limits") if (x := getattr(self, name)) is not None
        }
        if not given:
            raise InputError(
                "Say how far the numbers may be out, as in Perturb(0.05) or Perturb(limits=0.1)."
            )
        for name, share in given.items():
            object.__setattr__(self, name, checked(share, f"Perturb's {name}", 0))

    def shares(self, numbers: list[float], given: float | None) -> list[float]:
        """The share for each of some numbers of one kind, for which `given` is the argument."""
        share = (self.share or 0.0) if given is None else given
        if not self.exact_fractions:
            return [share] * len(numbers)
        denominators = np.arange(1, LARGEST_DENOMINATOR + 1)
        multiples = np.multiply.outer(numbers, denominators)
        exact = (np.abs(multiples - np.round(multiples)) <= FRACTION_TOLERANCE * denominators).any(axis=1)
        return list(np.where(exact, 0.0, share).tolist())


@dataclass(frozen=True, slots=True, eq=False)
class RowNumber:
    """One number of a row or of the objective. In a mark it stands where a Param would."""

    source: Any
    place: Any  # the variable whose coefficient it is, or which limit
    number: float

    @property
    def label(self) -> str:
        return self.place if isinstance(self.place, str) else str(self.place.name)

    @property
    def name(self) -> str:
        return f"{self.source.name}: {self.label}"


def perturbed_numbers(source: Any, perturb: Perturb) -> Iterator[tuple[RowNumber, float]]:
    """The numbers of a row or an objective that are not exact, each with its share."""
    from pyomo.repn import generate_standard_repn

    is_row = hasattr(source, "to_bounded_expression")
    try:
        low, body, high = source.to_bounded_expression(True) if is_row else (None, source.expr, None)
        terms = generate_standard_repn(body, quadratic=False)
    except (ValueError, ArithmeticError, TypeError) as error:
        raise InputError(f"'{source.name}' cannot be computed ({error}). Mend its data.") from None
    if not is_row:
        limits = {LIMIT: terms.constant}
    elif low == high or None in (low, high):
        limits = {} if low is high is None else {LIMIT: (high if low is None else low) - terms.constant}
    else:
        limits = {LOWER: low - terms.constant, UPPER: high - terms.constant}
    for places, numbers, given in (
        (terms.linear_vars, list(terms.linear_coefs), perturb.coefficients),
        (limits, list(limits.values()), perturb.limits),
    ):
        if not np.isfinite(numbers).all():
            from robustcell.uncertainty.lp.pyomo_access import not_finite

            raise not_finite(source)
        for place, number, share in zip(places, numbers, perturb.shares(numbers, given), strict=True):
            if share and number:
                yield RowNumber(source, place, float(number)), share
