"""One kind of treatment at rising strengths: designs among which a frontier or a service level chooses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from robustcell.cases.arguments import TREATMENT_OPTIONS, treatment_for
from robustcell.cases.case import Case
from robustcell.cases.events import events_of
from robustcell.common.progress import Progress
from robustcell.results.result import Result
from robustcell.risk.after_solve import unjudged
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.treatments import Box, Treatment, options_of, treatment_named
from robustcell.uncertainty.values import Triangular

Solve = Callable[..., Result]

DIALS = {
    "box": "cut",
    "budget": "gamma",
    "credibility": "alpha",
    "ellipsoid": "radius",
    "scenarios": "risk",
    "adaptive": "gamma",
    "jimenez": "alpha",
}
"""The option that makes each treatment safer. The first treatment with a dial is the one that it implies."""


@dataclass(frozen=True)
class Rung:
    label: str
    treatment: Treatment
    way: float = 1.0  # below 1, each range first shrinks to this share of itself, about its centre

    def solved(
        self, solve: Solve, case: Case, progress: Callable[[Progress], None] | None, **options: Any
    ) -> Result:
        if progress is not None:
            options["progress"] = lambda now: progress(replace(now, stage=f"{self.label}, {now.stage}"))
        options |= unjudged(self.treatment, options.get("correlation"))
        if self.way == 1:
            return solve(case, **options)
        shrunk = {
            label: item.centre + (item.value - item.centre) * self.way
            for label, item in case.data.uncertain.items()
        }
        result = solve(replace(case, data=case.data.giving(shrunk)), **options)
        return replace(result, treatment_options={"protection": self.way})


@dataclass(frozen=True, eq=False)
class Ladder:
    case: Case
    name: str
    options: Mapping[str, Any]  # those that stay as they are

    @property
    def dial(self) -> str:
        return DIALS[self.name]

    def rung(self, setting: float) -> Rung:
        treatment = treatment_named(self.name, **{**self.options, self.dial: setting})
        return Rung(f"{self.dial} {setting:g}", treatment_for(self.case, treatment, {}))

    def at(self, strength: float) -> Rung:
        """From 0, which trusts the centre, to 1, which trusts nothing."""
        values = [item.value for item in self.case.data.uncertain.values()]
        if self.name == "box":
            label = f"{100 * round(strength, 3):g}% protection"
            if all(isinstance(value, Triangular) for value in values):
                return replace(self.rung(round(1 - strength, 3)), label=label)
            # The cuts of an interval are all the same, and those of a trapezoid never reach its centre.
            return Rung(label, treatment_for(self.case, Box(), {}), round(strength, 3))
        if self.dial in ("alpha", "risk"):
            return self.rung(round(0.5 + strength / 2 if self.dial == "alpha" else strength, 3))
        most = math.sqrt(len(values)) if self.dial == "radius" else len(values)
        return self.rung(math.ceil(most) if strength == 1 else float(f"{(1 + most) ** strength - 1:.2g}"))


def ladder_for(
    case: Case, treatment: str | Treatment | None, options: Mapping[str, Any]
) -> tuple[Ladder, list[float] | None]:
    """The ladder that some options describe, and the settings that they list for its dial."""
    if not case.data.uncertain and not events_of(case.data):
        raise InputError(
            f"{case.name}: no value is uncertain, so there is no risk to trade against cost. Give some "
            "values as ranges, such as (90, 100, 120), or use a plain solve."
        )
    given = {name: options[name] for name in TREATMENT_OPTIONS if options.get(name) is not None}
    if isinstance(treatment, Treatment):
        raise InputError(
            f"Name the treatment as text, such as '{treatment.name}': its strength is what varies."
        )
    if treatment is None:  # a cut may also narrow the others, so it comes last
        implied = [name for name, dial in DIALS.items() if dial in given]
        treatment = min(
            implied, key=lambda name: name == "box", default="box" if case.data.uncertain else "scenarios"
        )
    if options_of(treatment) is not None and treatment not in DIALS:
        raise InputError(
            f"The treatment '{treatment}' cannot be made safer by degrees. Leave it out, or choose from "
            f"{', '.join(DIALS)}."
        )
    if not case.data.uncertain and treatment != "scenarios":
        raise InputError(
            f"{case.name}: only events are uncertain, so '{treatment}' has no strength to vary. "
            "Use --treatment scenarios."
        )
    if treatment != "scenarios":
        given.pop("cvar_level", None)  # it is for the judging alone
    listed = {
        name: list(x) if isinstance(x, Iterable) and not isinstance(x, str) else [x]
        for name, x in given.items()
    }
    settings = listed.pop(DIALS[treatment], None)
    for name, numbers in listed.items():
        if len(numbers) != 1 and name in options_of(treatment):
            raise InputError(
                f"For '{treatment}' it is --{DIALS[treatment]} that varies. Give --{name} one number."
            )
    ladder = Ladder(case, treatment, {name: numbers[0] for name, numbers in listed.items() if numbers})
    ladder.at(0.5)  # refuses what cannot serve, before any time is spent
    return ladder, settings
