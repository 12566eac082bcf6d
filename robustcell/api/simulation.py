"""Simulate a design order by order, and set what happens beside what the model's formulas say."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from robustcell.cases.arguments import CaseSource, DesignSource, case_with, design_from
from robustcell.models.core.design import Observation, Records
from robustcell.reports.page import Page
from robustcell.reports.pages.simulation import simulation_page
from robustcell.results.serialisation import Reportable, header
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.estimates import mean
from robustcell.uncertainty.lp.clock import Clock, interrupted, interruptible
from robustcell.uncertainty.treatments import Box, Defuzzify, Treatment, checked_treatment

if TYPE_CHECKING:
    import pandas as pd

LIMITS = {"orders": (100, 1_000_000), "runs": (2, 10_000), "seed": (0, 2**63)}


@dataclass(frozen=True, repr=False)
class Simulation(Reportable):
    """`measures` has a row for each subject and measure; a subject of None is the whole plant.

    Each row holds `formula`, `simulated` (the mean over the runs), and `low` and `high` (its 95% interval).
    """

    model: str
    case: str
    treatment: str
    orders: int
    runs: int
    seed: int
    seconds: float
    interrupted: bool
    notes: list[str]
    measures: Records

    @property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.measures)

    def to_dict(self) -> dict[str, Any]:
        return header("simulation") | asdict(self)

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Simulation:
        return cls(**{name: content[name] for name in cls.__dataclass_fields__})

    def page(self) -> Page:
        return simulation_page(self)

    def __repr__(self) -> str:
        return f"Simulation({self.case}: {self.runs} runs of {self.orders} orders)"


def simulate(
    case: CaseSource,
    design: DesignSource,
    *,
    treatment: str | Treatment = "centroid",
    orders: int = 5000,
    runs: int = 10,
    seed: int = 0,
    time_limit: float = 60.0,
) -> Simulation:
    """Simulate a design order by order.

    Args:
        case: A `Case`, a path, or an example's name.
        design: A result, its tables, or a saved or typed file.
        treatment: Where uncertain values stand: a defuzzification, or `box` for their adverse ends.
        orders: About how many orders each run measures, after a warm-up.
        runs: How many independent runs to make.
        seed: Seeds the random numbers.
        time_limit: Seconds. The limit, or Ctrl-C, ends it after the current run.

    Returns:
        Each simulated mean with its interval, beside the model's formula for it.

    Raises:
        InputError: If an argument is wrong, or the model has no simulation.
    """
    began, case, chosen = time.perf_counter(), case_with(case, {}), checked_treatment(treatment)
    _check(chosen, time_limit, orders=orders, runs=runs, seed=seed)
    held, uncertain = design_from(design, case), case.data.uncertain
    data = case.data.at({label: chosen.stand_in(x.value, x.adverse) for label, x in uncertain.items()})
    clock, done = Clock(time_limit), list[list[Observation]]()
    with interruptible():
        for run_seed in np.random.SeedSequence(int(seed)).generate_state(runs).tolist():
            if (observed := case.definition.simulate(data, held, int(orders), run_seed)) is None:
                raise InputError(
                    f"The model '{case.model}' has no simulation. Judge the design with evaluate."
                )
            done.append(observed)
            if clock.expired:
                break
        stopped = interrupted()
    measures = [_summary(same) for same in zip(*done, strict=True)]
    notes = {
        f"Uncertain values are held fixed, by the treatment {chosen}.": bool(uncertain),
        f"It stopped after {len(done)} of {runs} runs.": len(done) < runs,
        "Some runs saw no order of a part, and are left out of its means. Raise --orders.": any(
            each.simulated is None for run in done for each in run
        ),
    }
    return Simulation(
        case.model,
        case.name,
        chosen.name,
        int(orders),
        len(done),
        int(seed),
        time.perf_counter() - began,
        stopped,
        [note for note, applies in notes.items() if applies],
        measures,
    )


def _check(treatment: Treatment, time_limit: float, **counts: int) -> None:
    faults = [
        f"The option {name} must be a whole number from {least:,} to {most:,}, not {counts[name]!r}."
        for name, (least, most) in LIMITS.items()
        if not (isinstance(counts[name], Integral) and least <= counts[name] <= most)
    ]
    if not (isinstance(time_limit, Real) and time_limit > 0):
        faults.append(f"The time limit must be a number of seconds above 0, not {time_limit!r}.")
    if not isinstance(treatment, Defuzzify | Box):
        faults.append(
            f"A simulation needs one number for each value. Use centroid, mode or box, not {treatment}."
        )
    if faults:
        raise InputError(*faults)


def _summary(runs: Sequence[Observation]) -> dict[str, Any]:
    first, seen = runs[0], np.array([each.simulated for each in runs if each.simulated is not None])
    row = {"subject": first.subject, "measure": first.measure, "formula": first.formula}
    if len(seen) < 2:
        return row | {"simulated": float(seen[0]) if len(seen) else None, "low": None, "high": None}
    estimate = mean(seen)
    return row | {
        "simulated": estimate.value,
        "low": max(0.0, estimate.low),
        "high": min(first.most, estimate.high),
    }
