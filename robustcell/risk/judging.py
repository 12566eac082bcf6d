"""What designs are judged on: how many outcomes, from where, and what is assumed of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

from robustcell.cases.arguments import pins_of
from robustcell.cases.case import Case
from robustcell.cases.events import events_of
from robustcell.cases.outcomes import covering, read_outcomes
from robustcell.models.core.data import Data
from robustcell.models.core.model import Model
from robustcell.models.core.pins import Pin
from robustcell.risk.distribution import distribution_of
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.events import NOT_ADDED, Effects
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.sampling import Drawn, Stream
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.values import checked

SAMPLES = 2000
MOST_SAMPLES = 5_000_000
CVAR_LEVEL = 0.95
CONFIDENCE = "Intervals are 95% confidence intervals: they cover sampling error, not errors in the data."
PERIODS = ("day", "week", "month", "quarter", "year")
LARGEST_PINNED = 3_000  # variables of a MILP that is solved once for each outcome


@dataclass(frozen=True, eq=False)
class Sample(ABC):
    """The outcomes behind some figures, whether of a case or of a user's own model."""

    outcomes: Drawn | ScenarioSet
    count: int
    cvar_level: float

    @property
    @abstractmethod
    def adverse(self) -> Mapping[str, str]:
        """For each value, in the outcomes' order, the side that hurts."""

    @property
    def certain(self) -> bool:
        return not self.adverse

    @property
    def listed(self) -> bool:
        return isinstance(self.outcomes, ScenarioSet)

    @property
    def weights(self) -> Floats | None:
        """What each outcome counts for, 1 on average; None where all count alike."""
        if isinstance(self.outcomes, ScenarioSet) and self.outcomes.exact:
            return self.outcomes.probabilities * len(self.outcomes)
        return None

    @property
    def events(self) -> Effects:
        return self.outcomes.events if isinstance(self.outcomes, Drawn) else Effects()

    def is_exact(self, count: int) -> bool:
        """Whether that many outcomes are the whole distribution, so that figures have no sampling error."""
        return self.certain or (self.weights is not None and count == self.count)


@dataclass(frozen=True, eq=False)
class Judging(Sample):
    """Outcomes over the uncertain values of `data`, in their order. Make one with `judging_for`."""

    model: Model
    data: Data
    insisted: bool  # the count was asked for, so it is worth waiting for
    assumptions: tuple[str, ...]
    pins: tuple[Pin, ...] = ()  # on the plan: with any, the MILP re-plans in place of the model's own method
    past: Past | None = None

    @cached_property
    def adverse(self) -> Mapping[str, str]:
        return {label: item.adverse for label, item in self.data.uncertain.items()}

    def on(self, stream: Stream) -> Judging:
        """Other outcomes from the same distribution, with no back-test."""
        assert isinstance(self.outcomes, Drawn)
        return replace(self, outcomes=replace(self.outcomes, stream=stream), past=None)


class Past(NamedTuple):
    """A case's history, for the back-test."""

    judging: Judging
    period: str  # such as "month"
    titles: list[str]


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
    model, (count, seed, level) = case.definition, checked_sampling(samples, seed, cvar_level)
    source: Drawn | ScenarioSet
    if outcomes is not None:
        if correlation is not None:
            raise InputError("Listed outcomes carry their own correlation. Leave out one of the two.")
        listed = read_outcomes(outcomes, case)
        data, source = _listed(case, listed)
        count, stated = len(listed), _about_listed(case, listed)
    else:
        distribution = distribution_of(case, seed, correlation)
        data, source, stated = distribution.data, distribution.drawn, [*distribution.assumptions]
        if not data.uncertain:
            count, stated = 1, ["No value of this case is uncertain, so it has one outcome.", *stated]
    pins = tuple(pin for pin in pins_of(case) if model.decision(pin.decision).stage == "plan")
    if pins and model.size(data) > LARGEST_PINNED:
        texts = "; ".join(pin.text for pin in pins)
        stated.append(
            f"The case is too large for the new plans to keep these pins, and they may not: {texts}."
        )
        pins = ()
    stated += replanning_stated(case, pins)
    judging = Judging(
        source, count, level, model, data, samples is not None or outcomes is not None, (), pins
    )
    if judging.weights is None:
        stated.append(CONFIDENCE)
    return replace(judging, assumptions=tuple(stated), past=_past(case, judging))


def checked_sampling(samples: int | None, seed: int, cvar_level: float | None) -> tuple[int, int, float]:
    level = CVAR_LEVEL if cvar_level is None else checked(cvar_level, "The CVaR level", 0, 1)
    if level == 1:
        raise InputError("The CVaR level must be below 1. Try 0.95.")
    count = SAMPLES if samples is None else whole(samples, "samples", 1, MOST_SAMPLES)
    return count, whole(seed, "seed", 0), level


def _listed(case: Case, outcomes: ScenarioSet) -> tuple[Data, ScenarioSet]:
    """Data that are wide enough for some outcomes, and those outcomes over all their uncertain values."""
    data = covering(case.data, outcomes)
    return data, outcomes.over({label: item.centre for label, item in data.uncertain.items()})


def _about_listed(case: Case, listed: ScenarioSet) -> list[str]:
    others = len(case.data.uncertain.keys() - set(listed.names))
    return [
        f"The listed outcomes ({len(listed):,}) are the whole distribution, so the figures are exact."
        if listed.exact
        else f"Each listed outcome ({len(listed):,}) is used once, as if drawn independently.",
        *[f"Uncertain values that they do not list ({others}) stand at their centre."] * bool(others),
        *[NOT_ADDED] * bool(events_of(case.data)),
        *listed.notes,
    ]


def _past(case: Case, judging: Judging) -> Past | None:
    if (history := case._past) is None:
        return None
    data, outcomes = _listed(case, replace(history.scenarios, exact=False))
    words = (history.heading.casefold(), str(case.data.settings.as_dict().get("period")).casefold())
    period = next((word for word in words if word in PERIODS), "period")
    return Past(replace(judging, data=data, outcomes=outcomes, count=len(outcomes)), period, history.titles)


def replanning_stated(case: Case, pins: tuple[Pin, ...]) -> list[str]:
    """What is assumed of a held design's plans."""
    return [
        _replanning(case.definition, pins),
        "Unmet demand costs its shortage_cost."
        if case.definition.allows_shortage
        else "An outcome that the design cannot serve counts against the service level, and has no cost.",
        *(note for note in case.notes if "shortage_cost" in note),
    ]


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
    return None if judging.certain and judging.past is None else judging


def whole(number: Any, name: str, least: int, most: int | None = None) -> int:
    if (
        isinstance(number, bool)
        or not isinstance(number, Integral)
        or not least <= int(number) <= (most or int(number))
    ):
        span = f"from {least} to {most:,}" if most else f"of {least} or more"
        raise InputError(f"The option {name} must be a whole number {span}, not {number!r}.")
    return int(number)
