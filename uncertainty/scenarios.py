"""Outcomes with probabilities: the one form in which solving and judging take a finite list of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.values import PROBABILITY_TOLERANCE

PROBABILITY, WEIGHT = "probability", "weight"  # the headings that weigh listed outcomes


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """`table` has a line for each outcome and a column for each of `names`.

    The `probabilities` are above 0 and sum to 1. An `exact` set is the whole distribution and no sample of
    one, so that figures over it have no sampling error.
    """

    names: Sequence[str]
    table: Floats
    probabilities: Floats
    exact: bool = False
    notes: tuple[str, ...] = ()  # what an answer should say of where the set comes from

    @classmethod
    def equally_likely(cls, names: Sequence[str], table: Floats) -> ScenarioSet:
        return cls(names, table, np.full(len(table), 1 / max(len(table), 1)))

    def __len__(self) -> int:
        return len(self.table)

    def weighted_by(self, heading: str, numbers: Floats, origin: str = "the outcomes") -> ScenarioSet:
        """These outcomes weighed by a column `probability` or `weight`, less those that cannot happen."""
        are_probabilities, total = heading.strip().casefold() == PROBABILITY, float(numbers.sum())
        allowed = (numbers >= 0) & (numbers <= 1 if are_probabilities else np.isfinite(numbers))
        if not allowed.all():
            first = int(np.argmin(allowed))
            raise InputError(
                f"In {origin}, the {heading} of outcome {first + 1} is {numbers[first]:g}. "
                f"Give a number {'from 0 to 1' if are_probabilities else 'of 0 or more'}."
            )
        if are_probabilities and abs(total - 1) > PROBABILITY_TOLERANCE + 1e-12:
            raise InputError(
                f"In {origin}, the probabilities sum to {total:.6g}, not 1. Mend them, or head the column "
                f"'{WEIGHT}' to have it scaled."
            )
        if not total:
            raise InputError(f"In {origin}, every weight is 0. Give some outcome a weight above 0.")
        possible = numbers > 0
        note = f"The column '{heading}' of {origin} weighs each outcome"
        note += "" if possible.all() else f"; those that it gives 0 ({(~possible).sum()}) are left out"
        return ScenarioSet(
            self.names, self.table[possible], numbers[possible] / total, True, (*self.notes, f"{note}.")
        )

    def over(self, centres: Mapping[str, float]) -> ScenarioSet:
        """The same outcomes with a column for each of these values. One that they lack is at its centre."""
        place = {name: k for k, name in enumerate(self.names)}
        table = np.empty((len(self), len(centres)))
        for k, (name, centre) in enumerate(centres.items()):
            table[:, k] = self.table[:, place[name]] if name in place else centre
        return replace(self, names=list(centres), table=table)

    def pooled(self, other: ScenarioSet, share: float) -> ScenarioSet:
        """These outcomes with that share of the probability, and others over the same names with the rest."""
        chances = np.append(share * self.probabilities, (1 - share) * other.probabilities)
        return ScenarioSet(self.names, np.vstack([self.table, other.table]), chances)

    def records(self) -> list[dict[str, float]]:
        """Each outcome as its numbers by name."""
        return [dict(zip(self.names, line, strict=True)) for line in self.table.tolist()]

    def median(self, costs: Floats) -> int:
        """The outcome whose cost is the median, given one cost for each."""
        order = np.argsort(costs)
        return int(order[np.searchsorted(np.cumsum(self.probabilities[order]), 0.5 + 1e-9)])

    def take(self, start: int, stop: int) -> Floats:
        return self.table[start:stop]

    def quantile(self, probability: float) -> Floats:
        return np.asarray(np.quantile(self.table, probability, axis=0))


def weighs_outcomes(heading: object) -> bool:
    """Whether a heading that names no value gives the outcomes' probabilities."""
    return str(heading).strip().casefold() in (PROBABILITY, WEIGHT)
