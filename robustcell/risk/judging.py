"""What designs are judged on: how many outcomes, from where, and what is assumed of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from robustcell.cases.arguments import pins_of
from robustcell.cases.case import Case
from robustcell.cases.outcomes import covering, read_outcomes
from robustcell.models.core.data import Data
from robustcell.models.core.model import Model
from robustcell.models.core.pins import Pin
from robustcell.risk.correlation import links_of
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.sampling import Drawn, Listed, Outcomes, Stream
from robustcell.uncertainty.values import checked

SAMPLES = 2000
MOST_SAMPLES = 5_000_000
CVAR_LEVEL = 0.95
LARGEST_PINNED = 3_000  # variables of a MILP that is solved once for each outcome


@dataclass(frozen=True, eq=False)
class Judging:
    """Outcomes over the uncertain values of `data`, in their order. Make one with `judging_for`."""

    model: Model
    data: Data
    outcomes: Outcomes
    count: int
    insisted: bool  # the count was asked for, so it is worth waiting for
    cvar_level: float
    assumptions: tuple[str, ...]
    pins: tuple[Pin, ...] = ()  # on the plan: with any, the MILP re-plans in place of the model's own method

    @property
    def certain(self) -> bool:
        return not self.data.uncertain

    def on(self, stream: Stream) -> Judging:
        assert isinstance(self.outcomes, Drawn)
        return replace(self, outcomes=replace(self.outcomes, stream=stream))


class Sampling(NamedTuple):
    """What a caller asks of the judging, in the order that `judging_for` takes it."""

    samples: int | None
    seed: int
    correlation: Any
    outcomes: Any


def judging_for(
    case: Case,
    samples: int | None = None,
    seed: int = 0,
    correlation: Any = None,
    outcomes: Any = None,
    cvar_level: float | None = None,
) -> Judging:
    level = CVAR_LEVEL if cvar_level is None else checked(cvar_level, "The CVaR level", 0, 1)
    if level == 1:
        raise InputError("The CVaR level must be below 1. Try 0.95.")
    count = SAMPLES if samples is None else whole(samples, "samples", 1, MOST_SAMPLES)
    model, data, seed = case.definition, case.data, whole(seed, "seed", 0)
    source: Outcomes
    if outcomes is not None:
        if correlation is not None:
            raise InputError("Listed outcomes carry their own correlation. Leave out one of the two.")
        history = read_outcomes(outcomes, case)
        data, count = covering(data, history), len(history.table)
        source, others = Listed(history.over(data)), len(set(data.uncertain) - set(history.labels))
        stated = [f"Each listed outcome ({count:,}) is used once, as if drawn independently."]
        stated += [f"Uncertain values that they do not list ({others}) stand at their centre."] * bool(others)
        stated += history.notes
    elif data.uncertain:
        links, joined = links_of(correlation, data)
        source = Drawn([item.value for item in data.uncertain.values()], seed, "confirming", links)
        stated = [
            f"Each of the {len(data.uncertain):,} uncertain values is drawn with its membership read as a "
            f"probability density, an interval evenly (seed {seed}).",
            joined,
        ]
    else:
        if correlation is not None:
            raise InputError(
                f"{case.name}: no value is uncertain, so none is correlated. Leave out --correlation."
            )
        source, count = Listed(np.zeros((1, 0))), 1
        stated = ["No value of this case is uncertain, so it has one outcome."]
    pins = tuple(pin for pin in pins_of(case) if model.decision(pin.decision).stage == "plan")
    if pins and model.size(data) > LARGEST_PINNED:
        texts = "; ".join(pin.text for pin in pins)
        stated.append(
            f"The case is too large for the new plans to keep these pins, and they may not: {texts}."
        )
        pins = ()
    stated += [
        _replanning(model, pins),
        "Unmet demand costs its shortage_cost."
        if model.allows_shortage
        else "An outcome that the design cannot serve counts against the service level, and has no cost.",
        *(note for note in case.notes if "shortage_cost" in note),
        "Intervals are 95% confidence intervals: they cover sampling error, not errors in the data.",
    ]
    insisted = samples is not None or outcomes is not None
    return Judging(model, data, source, count, insisted, level, tuple(stated), pins)


def _replanning(model: Model, pins: tuple[Pin, ...]) -> str:
    if all(decision.stage == "design" for decision in model.decisions):
        return "The whole design is held: nothing is re-planned."
    how = (
        "by the model's own method, which may miss the best plan,"
        if model.has("replanner") and not pins
        else "at least cost"
    )
    return f"The design is held, and the plan is made anew {how} once the outcome is known."


def judging_if_any(case: Case, asked: Sampling, cvar_level: float | None) -> Judging | None:
    """For a solve: None where there is nothing to judge, or no samples are wanted."""
    if asked.samples is not None and whole(asked.samples, "samples", 0, MOST_SAMPLES) == 0:
        return None
    judging = judging_for(case, *asked, cvar_level)
    return None if judging.certain else judging


def whole(number: Any, name: str, least: int, most: int | None = None) -> int:
    if (
        isinstance(number, bool)
        or not isinstance(number, Integral)
        or not least <= int(number) <= (most or int(number))
    ):
        span = f"from {least} to {most:,}" if most else f"of {least} or more"
        raise InputError(f"The option {name} must be a whole number {span}, not {number!r}.")
    return int(number)
